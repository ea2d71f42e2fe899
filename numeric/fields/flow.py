"""The exact solution of a scheme's PDE, as the grid's unknowns see it: the matrix exponential, mode by mode."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...core.errors import ComputationError
from ...core.progress import tracked
from ..fourier import EPSILON, Array
from ..multipliers.exponential import Exponential
from ..multipliers.matrix import PdeMatrix
from ..spectra import Spectra
from .data import Part
from .series import Place, Series, seen_by_cells

_BLOCK, _FEW = 2**15, 500


class Probe(NamedTuple):
    """One entry of the PDE's state, averaged over the cells at a place; or its Legendre coefficient there."""

    row: int
    place: Place
    degree: int = 0


class Datum(NamedTuple):
    """A part of the data, with the entry of the PDE's state that it adds to."""

    column: int
    weight: complex
    part: Part


class Evolved(NamedTuple):
    """For each probe: the spectrum at time 0, what the time adds to it, and each entry's error."""

    start: Array
    change: Array
    errors: Array


def evolved(
    flow: PdeMatrix, data: Sequence[Datum], probes: Sequence[Probe], spectra: Spectra, time: sp.Expr, tolerance: float
) -> Evolved:
    """Each part's series is refined until its share of the result settles to within `tolerance` in a cell."""
    total = Evolved(spectra.zeros(len(probes)), spectra.zeros(len(probes)), spectra.zeros(len(probes), float))
    for datum in data:
        jump = Exponential(flow, datum.part.box.lengths, time, datum.column)
        before, now, gap = None, total, total.errors
        for series in datum.part.series():
            if before is not None and series is before[0]:
                gap = 0 * gap
                break
            now = _one_series(jump, datum, series, probes, spectra, tolerance)
            if before is not None:
                gap = np.abs(now.start + now.change - before[1])
                if gap.max() <= 64 * EPSILON * np.abs(series.coefficients).sum() * abs(datum.weight):
                    gap = 0 * gap
                if spectra.largest(gap) <= tolerance:
                    break
            before = series, now.start + now.change
        total = Evolved(total.start + now.start, total.change + now.change, total.errors + now.errors + gap)
    if not np.isfinite(total.change).all():
        raise ComputationError("the exact solution overflows: the PDE amplifies some waves without bound")
    return total


def _one_series(
    jump: Exponential, datum: Datum, series: Series, probes: Sequence[Probe], spectra: Spectra, tolerance: float
) -> Evolved:
    result = Evolved(spectra.zeros(len(probes)), spectra.zeros(len(probes)), spectra.zeros(len(probes), float))
    # Long waves go together, since a block takes as many squarings as its shortest wave needs.
    order = np.argsort(np.abs(series.modes).max(axis=0, initial=0), kind="stable")
    size = max(_BLOCK // len(jump.matrix.state) ** 2, 256)
    if len(order) <= _FEW:  # then 32 digits cost little, and a long run needs them in its start-up levels
        tolerance = 1e-24 * float(np.abs(series.coefficients).sum())
    for first in tracked("finding the exact solution", range(0, len(order), size), -(-len(order) // size)):
        block = order[first : first + size]
        modes, coefficients = series.modes[:, block], datum.weight * series.coefficients[block]
        seen = [coefficients * seen_by_cells(modes, spectra.cells, probe.place, probe.degree) for probe in probes]
        with np.errstate(all="ignore"):
            factors, _, (error,) = jump.weights(modes, np.abs(seen).max(axis=0), tolerance * len(block) / len(order))
        for k, (probe, waves) in enumerate(zip(probes, seen, strict=True)):
            if probe.row == datum.column:
                spectra.add(result.start[k], modes, waves)
            with np.errstate(all="ignore"):
                change = waves * factors[probe.row, 0]
                spectra.add(result.change[k], modes, change)
                spectra.add(result.errors[k], modes, error * np.abs(waves) + 8 * EPSILON * np.abs(change))
    return result
