"""Solver benchmarks: a suite of studies, solved by each of several solvers."""
