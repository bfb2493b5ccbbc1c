"""Scenario trees: the arrays, networkx and tables in and out, generators, reduction and the arbitrage check."""
