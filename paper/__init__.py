"""The claims, printed values and experiments of Courtès (2016)."""
