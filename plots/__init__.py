"""Figures from schemes and results. Each function takes axes and returns them."""
