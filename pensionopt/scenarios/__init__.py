"""What makes or transforms a tree: generators, reduction, yield curves, liabilities and shifts."""
