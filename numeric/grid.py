"""The periodic grid and its time step, in exact numbers."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import sympy as sp

from ..core.errors import InputError, shorten
from ..core.symbols import dx
from ..symbolic.notation.decimals import is_full_double
from ..symbolic.notation.values import Value, integer, positive

MAX_STEPS = 10**30
#: Peak use of a run, measured in arrays of J doubles, with room for the exact solution's work.
_ARRAYS = 12


@dataclass(frozen=True)
class Grid:
    cells: int
    length: sp.Expr
    dt: sp.Expr
    #: Whether the length or the dt rule came as a double that had been rounded, such as 1/11.
    rounded: bool = False

    @property
    def dx(self) -> sp.Expr:
        return self.length / self.cells

    def steps_in(self, time: sp.Expr) -> sp.Expr:
        """time/dt. Doubles that miss a whole count by their own rounding meant that count."""
        ratio = time / self.dt
        if (self.rounded or _is_rounded(time)) and ratio < 2**45:
            whole = sp.floor(sp.N(ratio, 30) + sp.S.Half)
            return whole if abs(sp.N(ratio, 30) - whole) <= 2.0**-50 * whole else ratio
        return ratio

    def steps_until(self, time: sp.Expr) -> int:
        return int(sp.floor(self.steps_in(time)))


def _is_rounded(expr: sp.Expr) -> bool:
    numbers = [Fraction(abs(number.p), number.q) for number in expr.atoms(sp.Rational) if number]
    return any(is_full_double(number) or is_full_double(1 / number) for number in numbers)


@cache
def _memory() -> int:
    """Bytes that this machine or container has; a guess where it does not say."""
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes, default=2**37)


def read_cells(value: Value, extra_arrays: int = 0) -> int:
    cells = integer("cells", value, 1)
    needed = 8 * cells * (_ARRAYS + extra_arrays)
    if needed > _memory() or cells >= 2**31:
        sizes = f"about {sp.Float(sp.Rational(needed, 2**30), 3)} GiB of memory; there are {_memory() / 2**30:.3g}"
        raise InputError(f"a grid of {shorten(cells, 20)} cells needs {sizes}")
    return cells


def plan(cells: int, length: sp.Expr, rule: sp.Expr, time: Value, steps: Value, fit_dt: bool) -> tuple[Grid, int]:
    """The grid and the number of steps: floor(time/dt), or with `fit_dt` the ceiling and a smaller dt."""
    if (time is None) == (steps is None):
        raise InputError("give either a time or a number of steps, but not both")
    step = rule.xreplace({dx: length / cells})
    if not (step.is_positive and step.is_finite and 1e-300 < float(step) < 1e300):
        raise InputError(f"dt must be positive and within floating-point range, but is {shorten(step)} on this grid")
    grid = Grid(cells, length, step, rounded=_is_rounded(rule) or _is_rounded(length))
    if steps is not None:
        if fit_dt:
            raise InputError("--fit-dt shrinks dt to end on a time, so it needs --time")
        count = integer("steps", steps, 0)
    else:
        end = positive("time", time, zero=True)
        count = int(sp.ceiling(grid.steps_in(end))) if fit_dt else grid.steps_until(end)
        grid = replace(grid, dt=end / count) if fit_dt and count else grid
    if count > MAX_STEPS:
        raise InputError(f"the run has more than the limit of {MAX_STEPS:.0e} steps")
    return grid, count
