"""Tables across schemes: the catalogue, and steppers against stencils."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from ..core import limits
from ..core.errors import InputError
from ..core.markup import Formula
from ..core.symbols import dt
from ..core.tables import Table
from .accuracy.consistency import Consistency, consistency
from .cells import describe_cell, read_spacing
from .notation.values import Value, listed, positive
from .reading import scheme
from .schemes.catalogue import CATALOGUE
from .schemes.model import provenance
from .schemes.steppers import IMEX
from .stability.intervals import Interval, describe, interval_rows, number
from .stability.stable_sets import stability

STEPPERS = ("euler", *(f"rk{n}" for n in range(2, 8)))
STENCILS = ("upwind1", "upwind3", "upwind5", "central2", "central4", "central6")


def schemes() -> Table:
    """The catalogue, with each scheme's derived PDE, orders and stability condition."""
    rows = []
    for name, equation in CATALOGUE.items():
        built = scheme(name)
        consistent = consistency(built)
        assert isinstance(consistent, Consistency)
        orders = {f"{axis}_order": order for axis, order in consistent.order.items()}
        error = Formula("O(", Formula(" + ").join(consistent.error_order()), ")")
        stable = stability(built).condition
        rows.append({"name": name, "pde": consistent.pde.formula(), "error": error, "stable": stable, **orders})
        rows[-1]["equation"] = equation
    note = "Also: forward, backward and central, with -p and --theta, for u_t + ∂x^(2p+1) u = 0."
    return Table(("name", "pde", "error", "stable"), rows, notes=(note,))


class _CflTable(Table):
    """One row a pair; it prints as a grid."""

    def _table(self) -> Table:
        stencils = list(dict.fromkeys(row["space"] for row in self.rows))
        grid: dict[str, dict[str, Any]] = {}
        for row in self.rows:
            grid.setdefault(row["stepper"], {"stepper": row["stepper"]})[row["space"]] = row["stable"]
        return Table(("stepper", *stencils), list(grid.values()), self.title, self.notes)


def cfl_table(
    pde: str = "u_t + u_x = 0",
    *,
    steppers: Sequence[Any] = STEPPERS,
    stencils: Sequence[Any] = STENCILS,
    dx: Value = 1,
    dy: Value = None,
    dz: Value = None,
    implicit: str | None = None,
    exact_decimals: bool = False,
    parameters: dict[str, Value] | None = None,
    budget: Value = limits.BUDGET_SECONDS,
) -> Table:
    """The stable dt of each stepper with each stencil, for a PDE whose parameters are all set."""
    spacing, seconds = read_spacing(dx, dy, dz) or {}, float(positive("budget", budget))
    pairs = [(stepper, space) for stepper in listed(steppers) for space in listed(stencils)]
    built = []
    for stepper, space in pairs:
        values = {k: v for k, v in (parameters or {}).items() if k != "theta" or stepper == "theta" or k in pde}
        built.append(
            scheme(
                pde=pde,
                space=space,
                stepper=stepper,
                implicit=implicit if isinstance(stepper, str) and stepper in IMEX else None,
                parameters=values,
                exact_decimals=exact_decimals,
            )
        )
        if built[-1].parameters:
            raise InputError(f"the table needs a value for {built[-1].parameters[0]}; give it with --set")
    rows, notes = [], ["An entry is the largest stable dt; '<' marks one that is itself unstable."]
    for index, ((stepper, space), one) in enumerate(zip(pairs, built, strict=True)):
        stable = stability(one, spacing, seconds)
        intervals = stable.stable_dt or ()
        label = stepper if isinstance(stepper, str) else getattr(stepper, "name", f"tableau {index}")
        rows.append(
            {
                "stepper": label,
                "space": space if isinstance(space, str) else ",".join(map(str, space)),
                "stable": _entry(intervals, proved=not stable.doubt),
                "stable_dt": interval_rows(intervals),
                "proved": not stable.doubt,
            }
        )
        if stable.doubt:
            notes.append(f"'?' marks a bracket, {stable.doubt}.")
    title = (
        f"Strictly stable dt for {provenance(built[0]).meant}, with {describe_cell(built[0], spacing)}" if built else ""
    )
    return _CflTable(("stepper", "space", "stable"), rows, title, tuple(dict.fromkeys(notes)))


def _entry(intervals: Sequence[Interval], *, proved: bool) -> Formula:
    mark = "" if proved else " ?"
    if not intervals:
        return Formula("none", mark)
    (first, *others) = intervals
    if others or first.min > 0:
        return Formula(describe(dt, intervals), mark)
    if first.max is None:
        return Formula("unbounded", mark)
    exact = first.max_exact
    short = exact is not None and isinstance(exact, sp.Rational) and exact.q < 100
    shown = exact if short else number(first.max, None) if exact is None else f"{first.max:.10g}"
    return Formula("" if first.max_included else "< ", shown, mark)
