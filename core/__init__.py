"""What every other folder shares: errors, limits, symbols, and tables in their formats."""
