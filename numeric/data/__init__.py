"""Initial data as cell averages, and the exact solutions that start from it."""
