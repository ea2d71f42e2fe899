"""Polynomials, their real roots, and where they keep their sign. Nothing here knows of schemes."""
