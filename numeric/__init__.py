"""Floating point: runs and studies. `grid`, `fourier` and `doubledouble` also serve the two folders here."""
