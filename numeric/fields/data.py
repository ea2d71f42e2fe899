"""The initial data of one unknown, as a sum of parts that each give cell averages and a Fourier series."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.polynomial import legendre

from ...core.errors import InputError
from ..data import quadrature
from ..data.flow import Multiplier
from ..data.source import Source
from ..fourier import EPSILON, Array, synthesise, turn
from . import cubature
from .series import Place, Series, interpolant

#: The grids on which a Fourier series is sought: not nested, so that they alias differently.
_GRIDS = (15, 32, 63, 128, 255, 512, 1125, 4096, 16875, 2**16, 3**11, 2**20)
_FINEST = {1: 2**20, 2: 1125, 3: 128}


class Box(NamedTuple):
    lengths: tuple[sp.Expr, ...]
    origins: tuple[sp.Expr, ...]


class Averages(NamedTuple):
    #: They broadcast along the axes that the data does not depend on.
    values: Array
    error: float


class Part:
    """A periodic function. A subclass gives `averages`."""

    #: The axes that it depends on, and the grid that it comes on, if any.
    axes: Sequence[int] = ()
    shape: tuple[int, ...] | None = None

    def __init__(self, box: Box) -> None:
        self.box = box
        self._series: dict[int, Series] = {}

    def averages(self, shape: Sequence[int], place: Place) -> Averages:
        raise NotImplementedError

    def moment(self, cells: int, degree: int) -> Averages | None:
        """Its Legendre coefficients in each cell, if it can integrate them."""
        return None

    def series(self) -> Iterator[Series]:
        """Better and better ones. One that is given twice is exact."""
        whole = [Fraction(0)] * len(self.box.lengths)
        for cells in (n for n in _GRIDS if n <= _FINEST[len(self.axes) or 1]):
            if cells not in self._series:
                shape = [cells if axis in self.axes else 1 for axis in range(len(whole))]
                self._series[cells] = interpolant(np.broadcast_to(self.averages(shape, whole).values, shape), whole)
            yield self._series[cells]

    @cached_property
    def smooth(self) -> bool:
        """Whether its short waves die out faster than any scheme could notice."""
        for cells, (modes, coefficients) in zip(_GRIDS[:7], self.series(), strict=False):
            sizes = np.abs(coefficients)
            if cells > 60 and sizes[4 * np.abs(modes).max(axis=0) > cells].sum() <= 1e-8 * sizes.sum():
                return True
        return False


class Given(Part):
    """Cell averages. Between the cells they stand for their trigonometric interpolant."""

    smooth = False  # pyright: ignore[reportAssignmentType]

    def __init__(self, values: Array, box: Box, place: Place) -> None:
        super().__init__(box)
        self.values, self.place, self.shape = values, place, values.shape

    def averages(self, shape: Sequence[int], place: Place) -> Averages:
        if any(mine % cells for mine, cells in zip(self.values.shape, shape, strict=True)):
            have, want = ("x".join(map(str, sizes)) for sizes in (self.values.shape, shape))
            raise InputError(f"the data has {have} cells, which cannot be averaged onto {want}")
        values = self.values
        for axis, (cells, half) in enumerate(zip(shape, place, strict=True)):
            if (ratio := values.shape[axis] // cells) > 1:
                if half:  # the coarse cell starts (ratio - 1)/2 fine ones further on
                    waves = turn(np.fft.fftfreq(values.shape[axis]) * (ratio - 1) / 2)
                    moved = np.fft.ifft(np.moveaxis(np.fft.fft(values, axis=axis), axis, -1) * waves)
                    values = np.moveaxis(moved if np.iscomplexobj(values) else np.real(moved), -1, axis)
                values = values.reshape(*values.shape[:axis], cells, ratio, *values.shape[axis + 1 :]).mean(axis + 1)
        return Averages(values, 0.0)

    def series(self) -> Iterator[Series]:
        yield from [interpolant(self.values, self.place)] * 2


class Line(NamedTuple):
    """A function of one variable, and where its form is known, its values."""

    source: Source
    function: Callable[[Array], Array] | None = None

    def averages(self, cells: int, half: Fraction) -> Averages:
        if not half:
            return Averages(self.source.averages(cells), self.source.error(cells))
        moved = Multiplier(lambda q: (turn(q / (2 * cells)), 0.0 * q), ((1.0, sp.Rational(-1, 2 * cells)),))
        return Averages(synthesise(self.source.evolved(cells, moved, 0.0)[0], cells), self.source.error(cells))


class Products(Part):
    """A sum of products of functions of one variable each, such as a rectangle. Each factor is integrated alone."""

    def __init__(self, terms: list[tuple[complex, dict[int, Line]]], box: Box) -> None:
        super().__init__(box)
        self.terms, self.axes = terms, list(terms[0][1])

    def averages(self, shape: Sequence[int], place: Place) -> Averages:
        total, error = np.zeros([1] * len(shape)), 0.0
        for weight, lines in self.terms:
            factors = {axis: line.averages(shape[axis], place[axis]) for axis, line in lines.items()}
            turned = (
                f.values.reshape([-1 if k == axis else 1 for k in range(len(shape))]) for axis, f in factors.items()
            )
            total = total + reduce(np.multiply, turned, np.asarray(weight))
            sizes = [float(np.abs(f.values).max()) for f in factors.values()]
            errors = [f.error + 128 * EPSILON * size for f, size in zip(factors.values(), sizes, strict=True)]
            error += abs(weight) * (sum(e * math.prod(sizes[:k] + sizes[k + 1 :]) for k, e in enumerate(errors)))
        return Averages(total, error)

    def moment(self, cells: int, degree: int) -> Averages | None:
        (length,), (origin,) = (map(float, numbers) for numbers in self.box)
        total, error, basis = np.zeros(cells), 0.0, legendre.Legendre.basis(degree)
        for weight, lines in self.terms if self.axes else ():
            if (function := lines[0].function) is None:
                return None

            def weighted(x: Array, function: Any = function) -> Array:
                return function((x + origin).ravel()).reshape(x.shape) * basis(2 * (x * (cells / length) % 1) - 1)

            # The constant keeps the quadrature's tolerance at the size of the data, and not of its small moment.
            size = float(np.abs(lines[0].source.averages(cells)).max())
            values, doubt = quadrature.cell_averages(lambda x, f=weighted, s=size: s + f(x), cells, length, (), origin)
            total, error = total + weight * (values - size), error + abs(weight) * (doubt + EPSILON * size)
        return Averages((2 * degree + 1) * total, (2 * degree + 1) * error)


class Integrated(Part):
    """A real function of several variables that is no such product, times a number."""

    def __init__(self, integrand: cubature.Integrand, weight: complex, axes: Sequence[int], box: Box) -> None:
        super().__init__(box)
        self.integrand, self.weight, self.axes = integrand, weight, axes

    def averages(self, shape: Sequence[int], place: Place) -> Averages:
        lengths, origins = (np.array([float(numbers[axis]) for axis in self.axes]) for numbers in self.box)
        halves = [shape[axis] * (2 if place[axis] else 1) for axis in self.axes]
        values, error = cubature.cell_averages(self.integrand, halves, lengths, origins)
        for k, axis in enumerate(self.axes):
            if place[axis]:  # a staggered cell is two halves, and the last one wraps around
                pairs = np.roll(values, -1, k).reshape(*values.shape[:k], -1, 2, *values.shape[k + 1 :])
                values = pairs.mean(axis=k + 1)
        return Averages(self.weight * values.reshape([n if k in self.axes else 1 for k, n in enumerate(shape)]), error)
