"""Whether a root on the unit circle repeats so that a mode grows, given that no root lies outside the disc.

By the Gauss–Lucas theorem, no root on the circle has multiplicity above r exactly when the r-th derivative has its
roots in the open disc, that is, when none of its Schur–Cohn determinants has a zero. For a scalar scheme that settles
it. For a system it is asked of the minimal polynomial, and where that has such a root, the matrix itself is examined:
face by face of the box of modes, and at single modes in exact arithmetic.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import accumulate, product
from operator import mul

from ...core.budget import UNLIMITED
from ..algebra.points import Point, monic
from ..algebra.polynomials import Poly, Q, by_power
from ..algebra.signs import has_zero, zeros
from ..schemes.characteristic import Chart, Symbol, chart_ring, charts
from ..schemes.pencil import Pencil
from .reductions import parts
from .schur_cohn import derivative, schur_cohn


class RepeatedRoots:
    """For Jordan blocks of more than `multiplicity` rows."""

    def __init__(self, pencil: Pencil, multiplicity: int, fixed: dict[int, int] | None = None) -> None:
        """On the face where the shifts of the `fixed` axes are 1 or -1."""
        self.whole, self.multiplicity, self.fixed = pencil, multiplicity, fixed or {}
        self.pencil = reduce(lambda face, item: face.face(item[0] + 1, item[1]), self.fixed.items(), pencil)
        self.box = [axis for axis in range(pencil.dimensions) if axis not in self.fixed]

    @cached_property
    def charts(self) -> list[Chart]:
        pencil = self.pencil
        if not pencil.scalar:
            return charts(pencil, pencil.minimal)
        if pencil.depths[0] <= self.multiplicity:
            return []
        irreducible = pencil.dimensions > 1 and [k for _, k in pencil.factors] == [1]
        return [
            chart
            for part in parts(pencil, pencil.minimal, irreducible=irreducible)
            for chart in charts(pencil, part.poly)
        ]

    @cached_property
    def strata(self) -> list["RepeatedRoots"]:
        """The faces of the box of modes, of every dimension, and last its inside."""
        choices = sorted(product((1, -1, 0), repeat=self.pencil.dimensions), key=lambda choice: choice.count(0))
        faces = ({axis: shift for axis, shift in enumerate(choice) if shift} for choice in choices[:-1])
        return [*(RepeatedRoots(self.pencil, self.multiplicity, fixed) for fixed in faces), self]

    @property
    def _diagonalisable(self) -> bool:
        return self.pencil.normal or (self.pencil.decouples and max(self.pencil.depths) == 1)

    def determinants(self, point: Point, *, generic: bool = False) -> Iterator[tuple[Chart, Poly]]:
        for chart in self.charts:
            recursion = schur_cohn(derivative(chart.row, self.multiplicity), self.pencil.budget, point, generic=generic)
            yield from ((chart, poly) for poly in recursion.determinants)

    def deciding(self, constants: Point) -> list[tuple[Poly, Sequence[int]]]:
        """The polynomials whose zeros decide it, each with its box of modes."""
        if not self.pencil.scalar and self._diagonalisable:
            return []
        strata = [self] if self.pencil.scalar else self.strata
        return [(poly, one.box) for one in strata for _, poly in one.determinants(constants, generic=True)]

    def meetings(self, point: Point) -> Iterator[tuple[Chart, Point, bool]]:
        """The modes inside this stratum where its minimal polynomial has such a root; and whether each is alone."""
        for chart, poly in self.determinants(point):
            yield from (
                (chart, zero.point, zero.isolated)
                for zero in zeros(poly, self.box, point.as_base(), self.pencil.budget)
            )

    def absent(self, point: Point) -> bool | None:
        """None if roots meet along a curve of modes, of which only single points could be examined."""
        budget = self.pencil.budget
        if self.pencil.scalar:
            return not any(has_zero(poly, self.box, point, budget) for _, poly in self.determinants(point))
        verdict = True
        if self._diagonalisable:
            return True
        for stratum in self.strata:
            for chart, mode, isolated in stratum.meetings(point):
                if any(stratum.has_block(exact) for exact in stratum.exact_modes(chart, mode)):
                    return False
                verdict = verdict if isolated else None
        return verdict

    def exact_modes(self, chart: Chart, mode: Point) -> list[tuple[Point, list[Symbol]]]:
        """The modes that one point of a chart stands for: a field for each, and its shifts in that field."""
        ring = chart_ring(self.pencil)
        found: list[tuple[Point, list[int]]] = [(mode, [])]
        for axis in self.box:
            if chart.signs[axis]:
                found = [(point, [*signs, chart.signs[axis]]) for point, signs in found]
                continue
            # From s to u: s·(1 - u)² = (1 - s)·u². Both signs of phi have this s.
            u, widened = ring.context.gen(axis), []
            for point, signs in found:
                value, others = (
                    point.at(u),
                    Point(point.root, {k: c for k, c in point.coordinates.items() if k != axis}),
                )
                (zero,) = zeros(value * (1 - u) ** 2 - (1 - value) * u**2, [axis], others.as_base(), self.pencil.budget)
                widened += [(zero.point, [*signs, sign]) for sign in (1, -1)]
            found = widened
        result = []
        for point, signs in found:
            shifts = [Symbol(ring.one, ring.zero, ring.one)] * self.pencil.dimensions
            for axis, sign in zip(self.box, signs, strict=True):
                u = point.at(ring.context.gen(axis))
                half = Symbol(1 - u, sign * u, ring.one)
                shifts[axis] = (half * half).scaled(_inverse(half.norm(), point)).map(point.reduced)
            result.append((point.as_base(), shifts))
        return result

    def has_block(self, exact: tuple[Point, list[Symbol]]) -> bool:
        point, shifts = exact
        row = minimal_polynomial(matrix_at(self.pencil, point, shifts), point)
        recursion = schur_cohn(derivative(row, self.multiplicity), self.pencil.budget, Point(point.root))
        return any(poly.is_zero() for poly in recursion.determinants)


def repeats_apart_from(row: list[Symbol], roots: Sequence[int], point: Point) -> bool:
    """For one mode: whether a root on the circle repeats, other than these."""
    for root in roots:
        while len(row) > 1:
            *quotient, remainder = accumulate(reversed(row), lambda high, c, root=root: high.scaled(root) + c)
            if not point.reduced(remainder.norm()).is_zero():
                break
            row = quotient[::-1]
    return any(poly.is_zero() for poly in schur_cohn(derivative(row), UNLIMITED, Point(point.root)).determinants)


def _inverse(number: Poly, point: Point) -> Poly:
    x = number.context().gen(0)
    return by_power(monic(point.reduced(number) * x + 1, 0, point), 0)[0]


def _over(top: Symbol, bottom: Symbol, point: Point) -> Symbol:
    return top.times_conjugate(bottom).scaled(_inverse(bottom.norm(), point)).map(point.reduced)


def value_at(pencil: Pencil, poly: Poly, point: Point, shifts: list[Symbol]) -> Symbol:
    """A polynomial in the shifts and parameters, as a complex number of the point's field."""
    ring = chart_ring(pencil)
    total = Symbol(ring.zero, ring.zero, ring.one)
    for powers, c in pencil.ring.reduced(poly).terms():
        size = point.at(ring.context.term(c, (0,) * pencil.dimensions + powers[pencil.unit + 1 :] + (0,)))
        term = Symbol(ring.zero, size, ring.one) if powers[pencil.unit] else Symbol(size, ring.zero, ring.one)
        total += reduce(mul, (shift for shift, k in zip(shifts, powers[1:], strict=False) for _ in range(k)), term)
    return total.map(point.reduced)


def matrix_at(pencil: Pencil, point: Point, shifts: list[Symbol]) -> list[list[Symbol]]:
    tops, bottom = pencil.step
    below = value_at(pencil, bottom, point, shifts)
    return [[_over(value_at(pencil, top, point, shifts), below, point) for top in row] for row in tops]


def minimal_polynomial(matrix: list[list[Symbol]], point: Point) -> list[Symbol]:
    """From the first of the matrix's powers that depends on those before it. Lowest power first."""
    size, zero = len(matrix), matrix[0][0].scaled(0)
    one = Symbol(zero.re + Q(1), zero.im, zero.w_squared)
    power, basis = [[one if i == k else zero for k in range(size)] for i in range(size)], []
    for degree in range(size + 1):
        # Beside its entries, each power carries the combination of powers that it has become.
        vector = [entry for row in power for entry in row] + [one if k == degree else zero for k in range(size + 1)]
        for place, earlier in basis:
            vector = [(a - vector[place] * b).map(point.reduced) for a, b in zip(vector, earlier, strict=True)]
        place = next(k for k, entry in enumerate(vector) if entry != zero)
        if place >= size**2:
            return vector[size**2 :][: degree + 1]
        scale = _over(one, vector[place], point)
        basis.append((place, [(entry * scale).map(point.reduced) for entry in vector]))
        columns = list(zip(*matrix, strict=True))
        power = [[sum(map(mul, row, column), zero).map(point.reduced) for column in columns] for row in power]
    raise AssertionError("by Cayley and Hamilton")
