"""The roots of a scheme's characteristic polynomial along the modes, physical root first."""

from typing import NamedTuple

import numpy as np
import sympy as sp

from ...core.errors import ComputationError, InputError
from ...symbolic.schemes.model import Scheme
from ..fourier import Array
from ..stepping.lambdified import level_symbols
from .flow import flow_of


class Modes(NamedTuple):
    phi: Array
    #: One row for each root, followed continuously from phi = 0.
    roots: Array
    #: The PDE's λ, with which each mode goes like exp(λ·t); None if the scheme has no PDE.
    exact: Array | None


def modes(scheme: Scheme, spacing: sp.Expr, step: sp.Expr, count: int = 1000) -> Modes:
    """On 0 < phi < pi, crowded towards the long waves, where stiff schemes change fastest."""
    even = (np.arange(count) + 0.5) / count
    phi = np.pi * even * (0.1 + 0.9 * even)
    s, c = np.sin(phi / 2) ** 2, np.cos(phi / 2) ** 2
    row = np.array([re(s, c) + 1j * np.sin(phi) * im(s, c) for re, im in level_symbols(scheme, spacing, step)])
    if not row[-1].all():
        raise ComputationError("the implicit system is singular for some mode")
    companion = np.tile(np.eye(len(row) - 1, k=-1, dtype=complex), (count, 1, 1))
    companion[:, :, -1] = -(row[:-1] / row[-1]).T
    roots = np.linalg.eigvals(companion)
    try:
        exact = flow_of(scheme, 2 * sp.pi * spacing).exponent(phi)
    except InputError:
        exact = None
    # The two roots of a wave equation part at phi = 0, so the choice is made a little way out.
    anchor = count // 30
    target = 1.0 if exact is None else np.exp(exact[anchor] * float(step))
    roots[anchor] = roots[anchor][np.argsort(np.abs(roots[anchor] - target))]
    for path in (roots[anchor:], roots[anchor::-1]):
        for k in range(1, len(path)):
            # Extrapolating carries each root straight through a crossing.
            guesses, free = 2 * path[k - 1] - path[max(k - 2, 0)], list(path[k])
            path[k] = [free.pop(int(np.argmin(np.abs(np.array(free) - guess)))) for guess in guesses]
    return Modes(phi, roots.T, exact)
