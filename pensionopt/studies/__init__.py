"""Study files, what-if runs and solver benchmarks."""
