"""What many steps, or the PDE, do to each mode, with a bound on the rounding error."""
