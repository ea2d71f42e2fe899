"""One run of a `FieldProblem` on one grid: its start-up levels, the jump to step N, and what to compare it with."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ...core.errors import InputError
from ...symbolic.schemes.model import Unknown, is_complex, provenance
from ..fourier import EPSILON, Array, largest_modulus
from ..grid import Grid
from ..spectra import Spectra
from ..stepping.propagator import Start
from ..stepping.round_off import TOLERANCE
from ..stepping.stepped import Stepped
from .data import Averages, Given
from .flow import Probe, evolved
from .problem import Equation, FieldProblem, Fields
from .series import seen_by_cells


class FieldRun(Stepped):
    def __init__(self, problem: FieldProblem, grid: Grid, threads: int) -> None:
        super().__init__(problem.scheme, grid, threads)
        self.problem = problem
        self.spectra = Spectra(grid.shape, real=not is_complex(problem.scheme))

    @cached_property
    def equation(self) -> Equation:
        return self.problem.equation(self.grid)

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
        peak = largest_modulus(values)
        if not peak < 1e290:
            raise InputError(f"the data of {self.problem.unknowns[column].name} must be finite and below 1e290")
        self.scale = max(self.scale, peak)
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

    def _levels(self) -> Start:
        problem, newest = self.problem, self.propagator.newest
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
        return Start(base, increments, self.scale, error)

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
