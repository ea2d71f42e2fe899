"""One run of a `FieldProblem` on one grid: its start-up levels, the jump to step N, and what to compare it with."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ...core.errors import ComputationError, InputError
from ...core.progress import tracked
from ...symbolic.schemes.model import Unknown, is_complex, pencil_of, provenance, widths
from ..fourier import EPSILON, Array
from ..grid import Grid
from ..stepping.instability import instability
from ..stepping.matrix import StepMatrix
from ..stepping.matrix_power import Steps, weights
from ..stepping.propagator import TOLERANCE, Advanced
from .data import Averages, Given
from .flow import Probe, evolved
from .problem import Equation, FieldProblem, Fields
from .spectra import Spectra, seen_by_cells

_BLOCK = 2**15
#: An error below this in a mode's factor is harmless, however many modes have it.
_UNIFORM = 0.2 * TOLERANCE


class _Start(NamedTuple):
    #: The spectra of the data; and for each level that differs from it, by how much, and with what errors.
    base: Array
    increments: dict[tuple[int, int], tuple[Array, Array]]
    #: The largest error in a cell average of the data.
    error: float


class FieldRun:
    def __init__(self, problem: FieldProblem, grid: Grid, threads: int) -> None:
        self.problem, self.grid, self.threads = problem, grid, threads
        self.spectra = Spectra(grid.shape, real=not is_complex(problem.scheme))
        self.scale, self._start = 0.0, None

    @cached_property
    def _matrix(self) -> StepMatrix:
        scheme, spacing = self.problem.scheme, self.grid.spacing
        if any(spacing[width] != own for width, own in zip(widths(scheme), spacing.values(), strict=False)):
            sizes = " by ".join(f"{float(size):.6g}" for size in list(spacing.values())[: scheme.dimensions])
            raise InputError(f"the scheme names only dx, and so needs square cells, but these are {sizes}")
        return StepMatrix(scheme, spacing, self.grid.dt)

    @cached_property
    def equation(self) -> Equation:
        return self.problem.equation(self.grid)

    @cached_property
    def instability(self) -> str:
        return instability(self.problem.scheme, self.grid)

    def _averages(self, fields: Fields, column: int) -> Averages:
        shape, place = self.grid.shape, self.problem.unknowns[column].place
        if column in fields:
            parts = [part.averages(shape, place) for part in fields[column]]
        else:  # a higher coefficient of DG
            degree, parts = column % (provenance(self.problem.scheme).degree + 1), []
            for part in fields[column - degree]:
                parts.append(part.moment(shape[0], degree) or self._moment_by_series(list(part.series())[-2:], degree))
        values = (
            parts[0].values if len(parts) == 1 else sum((part.values for part in parts), np.zeros([1] * len(shape)))
        )
        peak = float(np.abs(values).max()) if np.iscomplexobj(values) else max(values.max(), -values.min())
        if not peak < 1e290:
            raise InputError(f"the data of {self.problem.unknowns[column].name} must be finite and below 1e290")
        self.scale = max(self.scale, float(peak))
        return Averages(values, sum(part.error for part in parts))

    def _moment_by_series(self, last_two: Sequence[tuple[Array, Array]], degree: int) -> Averages:
        spectra = self.spectra.zeros(2)
        for spectrum, (modes, coefficients) in zip(spectra, last_two, strict=True):
            seen = seen_by_cells(modes, self.grid.shape, self.problem.unknowns[0].place, degree)
            self.spectra.add(spectrum, modes, coefficients * seen)
        coarse, fine = self.spectra.values(spectra)
        return Averages(fine, float(np.abs(fine - coarse).max()))

    def data(self, fields: Fields) -> tuple[Array, float]:
        """Their spectra, and the largest error in a cell average."""
        spectra, error = self.spectra.zeros(len(self.problem.unknowns)), 0.0
        for column, spectrum in enumerate(spectra):
            averages = self._averages(fields, column)
            self.spectra.transform(averages.values, spectrum)
            error = max(error, averages.error)
        return spectra, error

    def _levels(self) -> _Start:
        problem, pencil = self.problem, pencil_of(self.problem.scheme)
        newest = max(pencil.depths) - 1
        if problem.start and len(problem.start) != newest:
            raise InputError(f"this scheme takes {newest} start-up levels after the first, not {len(problem.start)}")
        if problem.velocity:
            _ = self.equation  # it refuses a velocity that the PDE does not take
        base, error = self.data(problem.initial)
        increments = {}
        for level, fields in enumerate(problem.start, 1):
            given, doubt = self.data(fields)
            error = max(error, doubt)
            increments |= {
                (k, level): (a - b, EPSILON * np.abs(a)) for k, (a, b) in enumerate(zip(given, base, strict=True))
            }
        by_time: dict[sp.Expr, list[tuple[int, int]]] = {}
        for column, (_, _, offset) in enumerate(problem.unknowns):
            for level in range(newest + 1):
                own = level == 0 and (not offset or (problem.arrays_at_own_level and problem.is_array(column)))
                if not own and (column, level) not in increments:
                    by_time.setdefault(sp.S(level + offset) * self.grid.dt, []).append((column, level))
        for time, wanted in by_time.items():
            flow, data, _, _, probes = self.equation
            if any(level and column not in probes for column, level in wanted):
                raise InputError("the PDE does not give every unknown's start-up levels; give them with --start")
            wanted = [(column, level) for column, level in wanted if column in probes]
            if wanted:
                exact = evolved(
                    flow, data, [probes[k] for k, _ in wanted], self.spectra, time, 0.1 * TOLERANCE * self.scale
                )
                for (column, level), start, change, errors in zip(wanted, *exact, strict=True):
                    # Of resolved data the two spectra differ by rounding, which a double root would amplify.
                    gap = start - base[column]
                    increments[column, level] = (
                        change + (gap if np.abs(gap).max() > 64 * EPSILON * self.scale else 0),
                        errors,
                    )
        return _Start(base, increments, error)

    def advance(self, steps: int, *, last: bool = False) -> Advanced:
        """After `steps` steps. The `last` call reuses the initial data's memory."""
        matrix, pencil = self._matrix, pencil_of(self.problem.scheme)
        start = self._start or self._levels()
        self._start = None if last else start
        result, newest = start.base if last else start.base.copy(), max(pencil.depths) - 1
        transforms = EPSILON * (4 + math.log2(self.grid.cells)) * self.scale
        if steps <= newest:
            errors = self.spectra.zeros(len(result), float)
            for column in (column for column, level in start.increments if level == steps):
                increment, errors[column] = start.increments[column, steps]
                result[column] += increment
            return Advanced(result, transforms, self.spectra.largest(errors), self.rms(errors), 1.0, start.error)
        # Each unknown's data acts through the sum over its levels, which is small where each term is large.
        groups = [[k for k, (own, _) in enumerate(pencil.state) if own == column] for column in range(len(result))]
        moved = [k for k, (column, age) in enumerate(pencil.state) if (column, newest - age) in start.increments]
        jump, blocks = (
            Steps(matrix, self.grid.shape, steps - newest),
            list(self.spectra.blocks(max(_BLOCK // len(pencil.state) ** 2, 512))),
        )
        identity = np.eye(len(result), len(pencil.state))[:, [*range(len(result)), *moved], None]

        def apply(block: slice) -> list[float]:
            later = [start.increments[pencil.state[k][0], newest - pencil.state[k][1]] for k in moved]
            vector = np.array([*result[:, block], *(increment[block] for increment, _ in later)])
            sizes, allowance = np.abs(vector).max(axis=0), 0.2 * TOLERANCE * self.scale / len(blocks)
            sums, error = weights(
                jump, self.spectra.modes(block), [*groups, *([k] for k in moved)], sizes, allowance, _UNIFORM
            )
            with np.errstate(all="ignore"):
                factors = sums[: len(result)] + identity
                result[:, block] = (factors * vector).sum(axis=1)
                gains = np.abs(factors)
                inherited = sum(
                    (gains[:, len(result) + k] * errors[block] for k, (_, errors) in enumerate(later)), np.zeros((1, 1))
                )
                return [
                    gains[:, : len(result)].sum(axis=1).max(),
                    error.max(initial=0, where=error <= _UNIFORM),
                    np.sum(np.minimum(error, 1e100) * sizes, where=error > _UNIFORM),
                    inherited.max(axis=0).sum(),
                    (inherited**2).sum(),
                ]

        with ThreadPoolExecutor(self.threads) as pool:
            try:
                outcomes = list(tracked("advancing the modes", pool.map(apply, blocks), len(blocks)))
            finally:
                pool.shutdown(cancel_futures=True)
        gains, uniform, summed, inherited, squares = np.array(outcomes).T
        if not gains.max() * max(self.scale, 1.0) < 1e290:
            raise ComputationError(f"overflow within {steps} steps: {self.instability or 'the solution grows'}")
        gain, both = max(1.0, float(gains.max())), 2 if self.spectra.real else 1
        return Advanced(
            spectrum=result,
            round_off=float(transforms * gain + uniform.max() * self.scale + both * summed.sum()),
            start_up=both * float(inherited.sum()),
            start_up_rms=math.sqrt(both * squares.sum()),
            gain=gain,
            data=gain * start.error,
        )

    def values(self, spectrum: Array) -> Array:
        """It overwrites `spectrum`."""
        return self.spectra.values(spectrum)

    def rms(self, spectrum: Array) -> float:
        return self.spectra.rms(spectrum)

    def exact(self, time: sp.Expr, tolerance: float) -> tuple[Array, Array]:
        """The spectra of the PDE's unknowns, each half a step from `time` if the scheme's is; and their errors."""
        flow, data, _, combinations, _ = self.equation
        spectra, errors = self.spectra.zeros(len(combinations)), self.spectra.zeros(len(combinations), float)
        for offset in {unknown.time for unknown in self.seen}:
            rows = [row for row, unknown in enumerate(self.seen) if unknown.time == offset]
            probes = [Probe(row, self.seen[row].place) for row in rows]
            if when := time + sp.S(offset) * self.grid.dt:
                start, change, errors[rows] = evolved(flow, data, probes, self.spectra, when, tolerance)
                spectra[rows] = start + change
            else:
                spectra[rows] = (combinations @ self.data(self.problem.initial)[0])[rows]
        return spectra, errors

    @cached_property
    def seen(self) -> list[Unknown]:
        """The PDE's unknowns, with their places and times."""
        columns = np.abs(self.equation.combinations).argmax(axis=1)
        return [
            self.problem.unknowns[k]._replace(name=name) for k, name in zip(columns, self.equation.names, strict=True)
        ]

    def against_exact(self, spectrum: Array, time: sp.Expr, tolerance: float) -> tuple[float, float]:
        """The root mean square of the error, and how uncertain the exact solution is."""
        reference, errors = self.exact(time, tolerance)
        return self.rms(self.equation.combinations @ spectrum - reference), self.rms(errors)

    def against_finer(self, spectrum: Array, fine: Any, other: Array) -> float:
        """Over the unknowns that stand at the same time in both runs; of DG, over the cell averages."""
        difference, count = self.spectra.zeros(len(spectrum)), provenance(self.problem.scheme).degree + 1
        for k, values in enumerate(fine.values(other)):
            _, place, offset = self.problem.unknowns[k]
            if k % count == 0 and not offset:
                self.spectra.transform(
                    Given(values, self.problem.box, place).averages(self.grid.shape, place).values, difference[k]
                )
                difference[k] -= spectrum[k]
        return self.rms(difference)
