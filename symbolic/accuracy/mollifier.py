"""The smooth cut-off χ whose dilations χ(δ·κ) mollify initial data."""

import sympy as sp

frequency = sp.Symbol("xi", real=True)
PLATEAU, SUPPORT = sp.S.Half, sp.S.One


def ramp(t: sp.Expr) -> sp.Expr:
    """Falls from 1 at t = 0 to 0 at t = 1, and is flat to every order at both."""
    return sp.exp(-1 / (1 - t)) / (sp.exp(-1 / (1 - t)) + sp.exp(-1 / t))


CHI = sp.Piecewise(
    (1, abs(frequency) <= PLATEAU),
    (ramp((abs(frequency) - PLATEAU) / (SUPPORT - PLATEAU)), abs(frequency) < SUPPORT),
    (0, True),
)
