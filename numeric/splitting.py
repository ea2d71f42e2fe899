"""The split of the error through mollified data, as in the proof of the paper's Proposition 3."""

import math

from ..core.symbols import dt as dt_symbol
from ..core.symbols import dx
from ..core.tables import Table
from ..symbolic.notation.values import Value, expression
from ..symbolic.schemes.build import SchemeLike
from .data.initial import Data
from .fourier import rms
from .grid import plan
from .problem import Run, read_problem, scalar_only
from .stepping.propagator import read_threads


def split_error(
    scheme: SchemeLike,
    u0: Data,
    *,
    delta: Value,
    length: Value,
    dt: Value,
    time: Value = None,
    steps: Value = None,
    cells: Value = None,
    fit_dt: bool = False,
    velocity: Data = None,
    origin: Value = 0,
    threads: Value = None,
) -> Table:
    """The error at the last step and its parts, so that error ≤ E1 + E2 + E3.

    With u exact, v computed, and a prime for data mollified at `delta` (which may hold dt and dx),
    E1 = ‖u - u'‖, E2 = ‖u' - v'‖ and E3 = ‖v' - v‖.
    """
    problem = scalar_only(read_problem(scheme, u0, length=length, origin=origin, velocity=velocity), "the split")
    rule = problem.rule(dt)
    grid, count = plan(problem.shape(cells), problem.lengths, rule, time, steps, fit_dt)
    scale = expression("delta", delta, {"dx": dx, "dt": dt_symbol}).xreplace({dx: grid.dx, dt_symbol: grid.dt})
    spectra, uncertainty = [], 0.0
    for one in (problem, problem.mollified(scale)):
        run = Run(one, grid, read_threads(threads))
        state = run.advance(count)
        exact, errors = one.exact(grid.cells, count * grid.dt, 1e-12 * run.scale / grid.cells)
        spectra += [exact, state.spectrum]
        uncertainty += state.round_off + state.start_up_rms + state.data + rms(errors, grid.cells)
    u, v, smooth_u, smooth_v = spectra
    parts = {"error": u - v, "E1": u - smooth_u, "E2": smooth_u - smooth_v, "E3": smooth_v - v}
    row = {"cells": grid.cells, "time": float(count * grid.dt), "delta": float(scale)}
    row |= {name: math.sqrt(problem.length) * rms(part, grid.cells) for name, part in parts.items()}
    row["uncertainty"] = math.sqrt(problem.length) * uncertainty
    return Table(tuple(row), [row])
