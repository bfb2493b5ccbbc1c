"""What a model is made with: its run, its Pyomo components, its weights, and the search from several starts."""
