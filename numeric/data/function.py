"""Initial data given as a function of x: an expression or a callable."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from ...core.errors import FdscopeWarning, InputError
from ...core.symbols import x
from ...symbolic.algebra.polynomials import to_fmpq
from ..fourier import EPSILON, Array, transform
from .flow import Multiplier
from .quadrature import cell_averages
from .source import Source, band_limited

#: The finest grid on which an exact solution is sought, unless the run's own is finer.
_FINEST = 2**20
_SEARCH_POINTS = 2**14


class Function(Source):
    """`function` on [origin, origin + length), repeated. `breaks` are its known jumps and kinks."""

    def __init__(
        self, function: Callable[[Any], Any], length: sp.Expr, origin: sp.Expr, breaks: Sequence[Any] = ()
    ) -> None:
        self._function, self._length, self._origin = function, float(length), float(origin)
        places = (to_fmpq((sp.S(point) - origin) / length, 30) for point in breaks)
        self._breaks = [Fraction(int(p.p), int(p.q)) for p in places if 0 < p < 1]
        self._spectra: dict[int, Array] = {}
        self._warned = False

    def _values(self, points: Array) -> Array:
        points = (points + self._origin if self._origin else points).ravel()
        with np.errstate(all="ignore"):
            try:
                values = np.broadcast_to(self._function(points), points.shape)
            except (TypeError, ValueError):  # written for one number at a time
                values = np.array([self._function(float(point)) for point in points])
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
        averages, error = cell_averages(moved, cells, self._length, breaks)
        # A jump that only bisection finds is known no better than x itself, to J roundings of a cell.
        if error > max(1e-12, 100 * EPSILON * cells) * np.abs(averages).max() + 1e-15 and not self._warned:
            self._warned = True
            warnings.warn(f"the data's cell averages are accurate only to {error:.1e}", FdscopeWarning, stacklevel=2)
        return averages

    def averages(self, cells: int) -> Array:
        return self._averages(cells, sp.S.Zero)

    def spectrum(self, cells: int) -> Array:
        if cells not in self._spectra:
            if len(self._spectra) > 8:
                del self._spectra[next(iter(self._spectra))]
            self._spectra[cells] = super().spectrum(cells)
        return self._spectra[cells]

    def evolved(self, cells: int, multiplier: Multiplier, tolerance: float) -> tuple[Array, Array]:
        """Resolve the function on finer and finer grids until the result settles."""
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
                moved = sum(weight * self._averages(cells, distance) for weight, distance in multiplier.shifts)
                return transform(np.asarray(moved)), 4 * EPSILON * np.abs(self.spectrum(cells))
            if 2 * ratio * cells > _FINEST:
                return spectrum, error + change
            previous = spectrum


def _lambdified(expr: sp.Expr) -> Callable[[Any], Any]:
    return sp.lambdify(x, expr, "numpy")


def from_expression(expr: sp.Expr, length: sp.Expr, origin: sp.Expr) -> Function:
    # Whole numbers beyond 64 bits would turn NumPy's arrays into arrays of objects.
    expr = expr.xreplace({n: sp.Float(n, 17) for n in expr.atoms(sp.Integer) if abs(n) > 2**53})
    breaks: list[Any] = []
    for switch in dict.fromkeys(_switches(expr)):
        breaks += _zeros(switch, float(origin), float(origin + length), [float(point) for point in breaks])
    source = Function(_lambdified(expr), length, origin, breaks)
    source.regularity = sp.oo if expr.is_number else None
    return source


def _switches(expr: sp.Expr) -> Iterator[sp.Expr]:
    """Expressions at whose zeros `expr` may jump or kink, innermost first."""
    for node in sp.postorder_traversal(expr):
        if isinstance(node, (sp.Abs, sp.sign, sp.Heaviside)):
            yield node.args[0]
        elif isinstance(node, (sp.Rel, sp.Min, sp.Max)):
            yield node.args[0] - node.args[1]


def _zeros(switch: sp.Expr, low: float, high: float, known: list[float]) -> list[Any]:
    """Exact for a linear switch; otherwise its changes of sign, found by bisection."""
    if not switch.has(x):
        return []
    linear = switch.is_polynomial(x) and not any(p.has(x) for p in switch.atoms(sp.Pow))
    if linear and (slope := switch.diff(x)).is_number:
        return [-switch.subs(x, 0) / slope] if slope != 0 else []
    function = _lambdified(switch)
    with np.errstate(all="ignore"):
        points = np.unique(np.concatenate([np.linspace(low, high, _SEARCH_POINTS + 1), known]))
        values = function(points) + 0 * points
        # A narrow pulse such as (x - c)² < w² shows only as a turning point: add each parabola's vertex.
        slopes, middles = np.diff(values) / np.diff(points), (points[1:] + points[:-1]) / 2
        k = np.flatnonzero(slopes[1:] * slopes[:-1] < 0)
        vertices = middles[k] + np.diff(middles)[k] * slopes[k] / (slopes[k] - slopes[k + 1])
        points = np.unique(np.concatenate([points, vertices]))
        below = function(points) + 0 * points < 0
        k = np.flatnonzero(below[1:] != below[:-1])[:1000]
        left, right = points[k], points[k + 1]
        for _ in range(60):
            middle = (left + right) / 2
            same = (function(middle) < 0) == below[k]
            left, right = np.where(same, middle, left), np.where(same, right, middle)
    return [sp.Rational(point) for point in right]
