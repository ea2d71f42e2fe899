"""Runs with several unknowns, complex values or several axes."""
