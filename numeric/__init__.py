"""Floating point: lambdified symbols, cell averages, the solver and convergence studies."""
