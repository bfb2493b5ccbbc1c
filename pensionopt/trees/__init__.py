"""The scenario tree, its graphs and tables, and the arbitrage check."""
