"""What a fund may want: one file for each objective, and the contract that they share."""
