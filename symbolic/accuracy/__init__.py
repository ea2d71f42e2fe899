"""What a scheme approximates, and how well: consistency, truncation, modified equation, dispersion."""
