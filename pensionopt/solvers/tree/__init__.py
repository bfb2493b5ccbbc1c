"""The interior-point method that follows the tree. Importing any of it but `standard_form` imports Numba."""
