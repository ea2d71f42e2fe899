"""A scheme's symbols as NumPy functions, and the jump to step N."""
