"""What-if runs: a study crossed with a grid, named shocks and a table of funds."""
