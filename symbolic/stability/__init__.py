"""Where a scheme is stable: stable sets, claims about them, and dt rules."""
