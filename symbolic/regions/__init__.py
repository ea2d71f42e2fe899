"""Stability for all values of the parameters at once: regions in the dimensionless groups, and claims."""
