"""Exact mathematics: schemes, their symbols, stability, truncation errors and rates."""
