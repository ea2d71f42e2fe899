"""Cell averages of a function by adaptive quadrature, cell by cell so that no digits are lost to a global sum."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from ...core.errors import InputError
from ..fourier import EPSILON, Array

_BATCH = 2**13
#: Coarse grids are subdivided to this many pieces first, so that a narrow pulse is not stepped over.
_PIECES = 4096
_DEPTH = 110


def _rules() -> tuple[Array, Array, Array]:
    """Nodes on [0, 1], Gauss's weights, and their difference from Lobatto's.

    Both have degree 11. Lobatto's rule sees the ends and the middle, so no jump can hide from the difference.
    """
    gauss, gauss_weights = legendre.leggauss(6)
    sixth = legendre.Legendre.basis(6)
    lobatto = np.concatenate([[-1.0], np.real(sixth.deriv().roots()), [1.0]])
    lobatto_weights = 2 / (42 * sixth(lobatto) ** 2)
    nodes = (np.concatenate([gauss, lobatto]) + 1) / 2
    return nodes, gauss_weights / 2, np.concatenate([gauss_weights, -lobatto_weights]) / 2


NODES, WEIGHTS, DIFFERENCE = _rules()


def cell_averages(
    function: Callable[[Array], Array], cells: int, length: float, breaks: Sequence[Fraction] = (), origin: float = 0.0
) -> tuple[Array, float]:
    """The averages over [0, length], and their largest error. `breaks` are fractions of the length.

    The function adds `origin` to its argument, which makes each x that much coarser.
    """
    parts = max(1, -(-_PIECES // cells))
    cuts: dict[int, set[float]] = {}
    for position in breaks:
        cell = math.floor(position * cells)
        cuts.setdefault(cell, {k / parts for k in range(parts + 1)}).add(float(position * cells - cell))
    plain = np.delete(np.arange(cells), list(cuts))
    pieces = [(cell, a, b) for cell, points in cuts.items() for a, b in pairwise(sorted(points))]
    special = np.array(pieces).reshape(-1, 3).T
    # A piece is a cell and an interval within it, which keeps a jump's position to full precision.
    owner = np.concatenate([np.repeat(plain, parts), special[0].astype(int)])
    left = np.concatenate([np.tile(np.arange(parts) / parts, len(plain)), special[1]])
    width = np.concatenate([np.full(len(plain) * parts, 1 / parts), special[2] - special[1]])
    totals, errors, scale = np.zeros(cells), np.zeros(cells), 0.0
    rounding = np.zeros(cells)
    allowed = 4 * len(owner) + 2**21
    for depth in range(_DEPTH):
        batches = (slice(k, k + _BATCH) for k in range(0, len(owner), _BATCH))
        results = [_integrate(function, owner[b], left[b], width[b], length / cells, origin) for b in batches]
        value, error, noise = (np.concatenate(column) for column in zip(*results, strict=True))
        scale = scale or float(np.abs(value).sum() / cells)
        allowed -= len(owner)
        done = error <= 4 * EPSILON * (scale + 8 * np.abs(value)) + noise
        if depth == _DEPTH - 1 or 2 * np.count_nonzero(~done) > allowed:
            done[:] = True
        np.add.at(totals, owner[done], value[done])
        np.add.at(errors, owner[done], error[done])
        # Rounding in x mostly averages out, but not in the slivers left at a jump or a singularity.
        np.add.at(rounding, owner[done], noise[done] * np.where(width[done] > 2.0**-25, 0.1, 1))
        if done.all():
            break
        owner, half = np.repeat(owner[~done], 2), width[~done] / 2
        left, width = np.stack([left[~done], left[~done] + half], axis=1).ravel(), np.repeat(half, 2)
    worst = int(errors.argmax())
    if errors[worst] > 1e-5 * np.abs(totals).max() + 1e-10 * scale:
        where = origin + (worst + 0.5) * length / cells
        raise InputError(f"the data cannot be integrated near x = {where:.6g}: it is singular or oscillates too fast")
    return totals, float((errors + rounding).max())


def _integrate(
    function: Callable[[Array], Array], owner: Array, left: Array, width: Array, spacing: float, origin: float
) -> tuple[Array, Array, Array]:
    """Each piece's share of its cell's average, that share's error, and what rounding in x alone explains."""
    start = owner + left
    # Staying a few roundings inside keeps the end nodes on this side of a jump and off a singularity.
    margin = np.minimum(np.maximum(8 * EPSILON * (start + width + abs(origin) / spacing), EPSILON * width), width / 4)
    x = (start + np.clip(NODES[:, None] * width, margin, width - margin)) * spacing
    values = function(x)
    noise = 2 * margin * (values.max(axis=0) - values.min(axis=0))
    centre = values[0]  # taken out so that a constant integrates exactly
    values = values - centre
    return (centre + WEIGHTS @ values[:6]) * width, np.abs(DIFFERENCE @ values) * width, noise
