"""Is an answer any good? Standard errors, and paths that an optimiser has not seen."""
