"""The jump to step N, and its rounding error."""
