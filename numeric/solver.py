"""`solve` and `exact`: cell averages at a later time, from the scheme and from its PDE."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.errors import FdscopeWarning, InputError
from ..core.markup import Estimate
from ..core.tables import Result, Table, listing
from ..symbolic.notation.values import Value, listed, positive
from ..symbolic.schemes.build import SchemeLike
from ..symbolic.schemes.model import provenance
from .data.initial import Data, describe
from .data.source import peak
from .fourier import Array, rms, synthesise
from .grid import plan
from .problem import Problem, Run
from .stepping.propagator import TOLERANCE, read_threads

_DATA = "the error in the initial cell averages"


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Result):
    """Cell averages on `cells` equal cells of [origin, origin + length)."""

    values: Array
    length: float
    origin: float
    #: The time reached, which is steps·dt.
    time: float
    #: Both None for an exact solution.
    dt: float | None
    steps: int | None
    #: An estimate of the largest error in a cell that fdscope's arithmetic adds; not the scheme's own error.
    error_estimate: float
    warnings: tuple[str, ...]
    #: One row for each of `snapshot_times`.
    snapshots: Array
    snapshot_times: Array
    #: What was asked for, as text.
    settings: dict[str, str] = field(default_factory=dict)

    @property
    def cells(self) -> int:
        return len(self.values)

    @property
    def dx(self) -> float:
        return self.length / self.cells

    @property
    def x(self) -> Array:
        """The cell centres."""
        return self.origin + (np.arange(self.cells) + 0.5) * self.dx

    @property
    def _notes(self) -> tuple[str, ...]:
        """How the scheme was read."""
        return tuple(self.settings.get("notes", "").splitlines())

    def _summary(self) -> dict[str, Any]:
        row = {key: getattr(self, key) for key in ("cells", "dx", "dt", "steps", "time")}
        extremes = {"min": float(self.values.min()), "max": float(self.values.max())}
        return row | extremes | {"mean": float(self.values.mean()), "error_estimate": Estimate(self.error_estimate)}

    def _table(self) -> Table:
        summary = self._summary()
        return Table(tuple(summary), [summary], notes=self._notes)

    def _text(self) -> str:
        return listing([*self._summary().items(), *(("note", note) for note in self._notes)])

    def _json(self) -> dict[str, Any]:
        more = {"snapshot_times": self.snapshot_times.tolist(), "warnings": self.warnings, "notes": self._notes}
        return self._summary() | more


def solve(
    scheme: SchemeLike,
    u0: Data,
    *,
    length: Value,
    dt: Value,
    time: Value = None,
    steps: Value = None,
    cells: Value = None,
    fit_dt: bool = False,
    snapshots: Sequence[Value] = (),
    velocity: Data = None,
    start: Sequence[Data] | None = None,
    mollify: Value = None,
    origin: Value = 0,
    threads: Value = None,
) -> Solution:
    """Advance cell averages on the periodic domain [origin, origin + length), at a cost that hardly grows with N.

    `u0` is cell averages, an expression in x or a callable; `dt` a number or an expression in dx. `time`
    takes floor(time/dt) steps, and `fit_dt` shrinks dt to end on it. `snapshots` are earlier times to keep.
    `velocity` is u_t(0) for second order in time, `start` the levels 1, 2, … of a multi-level scheme (by
    default exact), and `mollify` the δ at which to smooth the data first.

    >>> from fdscope import scheme
    >>> solve(scheme("upwind", a=1), [0, 4, 0, 0], length=1, dt="dx/2", steps=2).values.round(12) + 0
    array([0., 1., 2., 1.])
    """
    problem = Problem.read(scheme, u0, length=length, origin=origin, velocity=velocity, start=start)
    problem = problem if mollify is None else problem.mollified(mollify)
    times = [positive("a snapshot's time", t, zero=True) for t in listed(snapshots)]
    rule = problem.rule(dt)
    grid, count = plan(problem.cells(cells, len(times)), problem.length, rule, time, steps, fit_dt)
    stops = [grid.steps_until(t) for t in times]
    if max(stops, default=0) > count:
        raise InputError(f"the snapshot at {float(max(times)):g} lies beyond the end of the run")
    run = Run(problem, grid, read_threads(threads))
    frames, estimate = np.empty((len(stops), grid.cells)), 0.0
    for frame, stop in zip(frames, stops, strict=True):
        state = run.advance(stop)
        frame[:] = synthesise(state.spectrum, grid.cells)
        estimate = max(estimate, state.estimate)
    state = run.advance(count, last=True)
    values, estimate = synthesise(state.spectrum, grid.cells), max(estimate, state.estimate)
    notes = []
    if run.propagator.instability:
        notes.append(f"{run.propagator.instability}; it amplifies round-off, here to about {estimate:.1e}")
    elif _inaccurate(estimate, run.scale, values):
        _, cause = max(
            (state.round_off, "phase error"), (state.start_up, "the error in its start-up levels"), (state.data, _DATA)
        )
        notes.append(f"the result is accurate only to about {estimate:.1e}, because of {cause}")
    if time is not None and count == 0 and positive("time", time, zero=True) > 0:
        notes.append(f"the time is shorter than one step of {float(grid.dt):.6g}, so no step was taken; see --fit-dt")
    given = {"velocity": velocity, "mollify": mollify} | {f"start{k + 1}": v for k, v in enumerate(start or ())}
    settings = _settings(problem, u0, given) | {"dt": str(grid.dt)}
    return Solution(
        values=values,
        length=float(problem.length),
        origin=float(problem.origin),
        time=float(count * grid.dt),
        dt=float(grid.dt),
        steps=count,
        error_estimate=estimate,
        warnings=_warn(notes),
        snapshots=frames,
        snapshot_times=np.array([float(stop * grid.dt) for stop in stops]),
        settings=settings,
    )


def exact(
    scheme: SchemeLike,
    u0: Data,
    *,
    length: Value,
    time: Value,
    cells: Value = None,
    velocity: Data = None,
    origin: Value = 0,
) -> Solution:
    """Cell averages of the exact solution of the scheme's PDE, aliased modes included."""
    problem = Problem.read(scheme, u0, length=length, origin=origin, velocity=velocity)
    count, end = problem.cells(cells), positive("time", time, zero=True)
    scale = peak(problem.initial.averages(count))
    spectrum, errors = problem.exact(count, end, 0.1 * TOLERANCE * scale / count)
    values, estimate, notes = synthesise(spectrum, count), 2 * float(errors.sum()), []
    if _inaccurate(estimate, scale, values):
        sizes = f"{estimate:.1e} in a cell and {rms(errors, count):.1e} in the mean square"
        notes.append(f"aliased modes left out and phase error may change the exact solution by up to {sizes}")
    if _inaccurate(data_error := problem.data_error(count, end), scale, values):
        notes.append(f"the result is accurate only to about {data_error:.1e}, because of {_DATA}")
    return Solution(
        values=values,
        length=float(problem.length),
        origin=float(problem.origin),
        time=float(end),
        dt=None,
        steps=None,
        error_estimate=estimate + data_error,
        warnings=_warn(notes),
        snapshots=np.empty((0, count)),
        snapshot_times=np.empty(0),
        settings=_settings(problem, u0, {"velocity": velocity}),
    )


def _inaccurate(estimate: float, scale: float, values: Array) -> bool:
    return estimate > TOLERANCE * scale and estimate > TOLERANCE * float(np.abs(values).max())


def _warn(notes: list[str]) -> tuple[str, ...]:
    for note in notes:
        warnings.warn(note, FdscopeWarning, stacklevel=3)
    return tuple(notes)


def _settings(problem: Problem, u0: Data, optional: dict[str, Data]) -> dict[str, str]:
    fixed = {"scheme": problem.scheme.name, "equation": problem.scheme.equation, "initial": describe(u0)}
    if notes := provenance(problem.scheme).notes:
        fixed["notes"] = "\n".join(notes)
    return fixed | {"length": str(problem.length)} | {k: describe(v) for k, v in optional.items() if v is not None}
