"""Node programs: Pyomo for one node, compiled once for each stage and filled from the tree's arrays."""
