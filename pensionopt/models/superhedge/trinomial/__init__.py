"""A wage-linked plan in a market where each year is good, medium or bad."""
