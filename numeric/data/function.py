"""Initial data given as a function of x: an expression or a callable."""

import itertools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ...core.errors import InputError, shorten
from ...symbolic.algebra.polynomials import to_fmpq
from ..fourier import EPSILON, Array, rms, transform, turn
from .evaluation import OnArrays, lambdified, on_arrays
from .features import locate, regularity
from .flow import Multiplier
from .quadrature import cell_averages
from .source import Sampled, band_limited

#: The finest grid on which an exact solution is sought, unless the run's own is finer.
_FINEST = 2**20
#: From here a grid is first tried for resolving the function itself.
_FINE = 2**15


class Function(Sampled):
    """`function` on [origin, origin + length), repeated. Quadrature cuts its pieces at the `breaks`."""

    on_edges = False

    def __init__(self, function: OnArrays, length: sp.Expr, origin: sp.Expr, breaks: Sequence[Any] = ()) -> None:
        self._function, self._length, self._origin = function, float(length), float(origin)
        places = (to_fmpq((sp.S(point) - origin) / length, 30) for point in breaks)
        self._breaks = [Fraction(int(p.p), int(p.q)) for p in places if 0 < p < 1]
        self._errors: dict[int, float] = {}

    def _values(self, points: Array) -> Array:
        points = (points + self._origin if self._origin else points).ravel()
        with np.errstate(all="ignore"):
            values = np.asarray(self._function(points))
        if values.dtype.kind not in "biuf" or values.shape != points.shape:
            raise InputError("the initial data must give one real number for each x")
        if not np.isfinite(values).all():
            bad = np.argmin(np.isfinite(values))
            raise InputError(f"the initial data is {values[bad]} at x = {points[bad]:.6g}")
        return values.astype(float, copy=False)

    def _averages(self, cells: int, distance: sp.Expr) -> Array:
        """Of the function moved right by distance·length."""
        exact = to_fmpq(distance, 40)
        shift = Fraction(int(exact.p), int(exact.q)) % 1
        offset = float(shift) * self._length

        def moved(points: Array) -> Array:
            back = np.where(points < offset, points + (self._length - offset), points - offset) if shift else points
            return self._values(back).reshape(points.shape)

        breaks = [(position + shift) % 1 for position in (Fraction(0), *self._breaks)]
        averages, error = cell_averages(moved, cells, self._length, breaks, self._origin)
        self._errors[cells] = max(error, self._errors.get(cells, 0.0))
        return averages

    def averages(self, cells: int) -> Array:
        return self._averages(cells, sp.S.Zero)

    def error(self, cells: int) -> float:
        if cells not in self._errors:
            self.averages(cells)
        return self._errors[cells]

    def _resolved(self, cells: int) -> bool:
        """Whether a much coarser grid, which aliases differently, gives the same Fourier coefficients."""
        coarse = next(count for count in itertools.count(cells // 8) if math.gcd(count, cells) == 1)
        difference = self.spectrum(cells).copy()
        modes = np.arange(coarse // 2 + 1)
        fine_cell, coarse_cell = (np.sinc(modes / count) * turn(modes / (2 * count)) for count in (cells, coarse))
        difference[: len(modes)] -= self.spectrum(coarse) * (fine_cell / coarse_cell)
        return rms(difference, cells) <= 16 * EPSILON * rms(self.spectrum(coarse), coarse)

    def _translated(self, cells: int, shifts: Sequence[tuple[float, sp.Expr]]) -> tuple[Array, Array]:
        spectrum = transform(np.asarray(sum(weight * self._averages(cells, distance) for weight, distance in shifts)))
        error = 4 * EPSILON * np.abs(self.spectrum(cells))
        # A translation keeps the mean. A double root would multiply its rounding by the number of steps.
        total = sum(weight for weight, _ in shifts)
        spectrum[0], error[0] = total * self.spectrum(cells)[0], abs(total) * error[0]
        return spectrum, error

    def evolved(self, cells: int, multiplier: Multiplier, tolerance: float) -> tuple[Array, Array]:
        """Resolve the function on finer and finer grids until the result settles."""
        if cells >= _FINE and self._resolved(cells):
            return band_limited(self.spectrum(cells), cells, cells, multiplier)
        ratio = -(-4096 // cells)
        previous = band_limited(self.spectrum(ratio * cells), ratio * cells, cells, multiplier)[0]
        while True:
            ratio = 2 * ratio + 1  # grids that are not nested alias differently
            fine = self.spectrum(ratio * cells)
            spectrum, error = band_limited(fine, ratio * cells, cells, multiplier)
            change, noise = np.abs(spectrum - previous), 8 * EPSILON * np.abs(spectrum).sum()
            if change.max() <= max(tolerance, noise):
                return spectrum, error + (change if change.max() > noise else 0)
            if multiplier.shifts:
                return self._translated(cells, multiplier.shifts)
            if 2 * ratio * cells > _FINEST:
                return spectrum, error + change
            previous = spectrum


class Expression(Function):
    """Its form shows where it jumps, and so how smooth it is."""

    def __init__(self, expr: sp.Expr, length: sp.Expr, origin: sp.Expr) -> None:
        # Whole numbers beyond 64 bits would turn NumPy's arrays into arrays of objects.
        self._expr = expr.xreplace({n: sp.Float(n, 17) for n in expr.atoms(sp.Integer) if abs(n) > 2**53})
        try:
            function = lambdified(self._expr)
            self._domain, self._features = (origin, length), locate(self._expr, origin, length)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, ArithmeticError):  # SymPy found a part such as 1/(x - x)
            raise InputError(f"the initial data is undefined: {shorten(expr)}") from None
        super().__init__(function, length, origin, [*self._features.breaks, *self._features.cuts])

    @cached_property
    def regularity(self) -> Any:
        if self._expr.is_number:
            return sp.oo
        return regularity(self._expr, self._features.breaks, *self._domain, float(np.abs(self.averages(64)).max()))


def from_callable(function: Callable[[Any], Any], length: sp.Expr, origin: sp.Expr) -> Function:
    probes = float(origin) + float(length) * (np.arange(1, 24) * 0.618034 % 1)
    return Function(on_arrays(function, np.sort(probes)), length, origin)
