"""From Pyomo to the arrays that a back end is given."""
