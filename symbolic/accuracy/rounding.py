"""Restore the consistency and order conditions that rounded numbers miss.

Exact analysis takes -2.72222222 at its word, and then a sixth-order stencil solves no PDE. But all the tables
that other values of the rounded numbers would give span a linear space, and for a fixed PDE every order condition
is linear in the table. So the conditions are admitted one by one, for as long as some table of that space meets
them all and lies within rounding of the one given. A stepper is the same case: a scheme for u_t = u.
"""

import math
import random
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

import sympy as sp

from ...core.errors import InputError
from ...core.symbols import dt
from ..algebra.nearest import Nearest, Row, echelon, pivot
from ..algebra.polynomials import Q, from_fmpq, to_fmpq
from ..schemes.model import Scheme, from_terms
from ..schemes.pde import Pde
from .consistency import Consistency, Expansion, consistency

#: Builds the scheme again, with some of its numbers replaced.
Rebuild = Callable[[Mapping[Fraction, Fraction]], Scheme]
#: A grid value, and a product of steps and parameters that multiplies it.
_Entry = tuple[tuple[int, int], sp.Expr]
_MOST_ENTRIES = 600


class Restored(NamedTuple):
    scheme: Scheme
    #: The largest change of a coefficient, relative to the largest of its kind.
    moved: float


def _entries(scheme: Scheme) -> dict[_Entry, Q]:
    terms = ((key, term.as_coeff_Mul()) for key, c in scheme.coefficients.items() for term in sp.Add.make_args(c))
    return {(key, monomial): to_fmpq(number) for key, (number, monomial) in terms}


def _power_of_ten(size: Q) -> Q:
    """The largest one that is not above `size`."""
    return Q(10) ** math.floor(math.log10(int(size.p)) - math.log10(int(size.q)))


class _Space:
    """The tables Σ y_i·direction_i + typed, where |y_i| ≤ 1 is within rounding."""

    def __init__(self, typed: Scheme, rebuild: Rebuild, slack: Mapping[Fraction, Fraction]) -> None:
        entries = _entries(typed)
        newest = [entry for entry in entries if entry[0][0] == 1]
        self._unit = min(newest, key=lambda entry: (sp.degree(entry[1], dt), -abs(entries[entry])))
        tables = [entries, *(_entries(rebuild({value: value + room})) for value, room in slack.items())]
        # Products of the numbers need further directions; a new table adds one until there are no more.
        rng, rank = random.Random(0), 0
        while True:
            tables.append(_entries(rebuild({v: v * Fraction(rng.randrange(9900, 10100), 10**4) for v in slack})))
            self.entries = list(dict.fromkeys(entry for table in tables for entry in table))
            if len(self.entries) > _MOST_ENTRIES or not all(self._unit in table for table in tables):
                raise InputError("too large, or too unlike each other, to compare")
            self.typed, *others = ([t.get(e, Q(0)) / t[self._unit] for e in self.entries] for t in tables)
            changes = [[b - a for a, b in zip(self.typed, other, strict=True)] for other in others]
            if rank == (rank := len(echelon(changes))):
                break
        room = [sum(map(abs, column), Q(0)) for column in zip(*changes[: len(slack)], strict=True)]
        # The entries that are best known serve as coordinates.
        order = sorted(range(len(room)), key=lambda k: room[k])
        self.directions, self.coordinates = [], []
        for row in echelon([[change[k] for k in order] for change in changes]):
            if size := room[k := order[pivot(row)]]:
                size = (size / _power_of_ten(size) * 10).ceil() * _power_of_ten(size) / 10
                by_entry = dict(zip(order, row, strict=True))
                self.directions.append([size * by_entry[i] for i in range(len(order))])
                self.coordinates.append((self.typed[k], size))
        self.unknowns = [sp.Dummy() for _ in self.directions]

    def condition(self, weights: Mapping[int, int]) -> Row:
        """That this combination of entries vanishes."""
        return [sum((w * table[k] for k, w in weights.items()), Q(0)) for table in (*self.directions, self.typed)]

    def by_monomial(self) -> list[dict[int, tuple[int, int]]]:
        tables: dict[sp.Expr, dict[int, tuple[int, int]]] = {}
        for k, (key, monomial) in enumerate(self.entries):
            tables.setdefault(monomial, {})[k] = key
        return list(tables.values())

    def terms(self, point: list[sp.Expr]) -> dict[tuple[int, int], sp.Expr]:
        parts: dict[tuple[int, int], list[sp.Expr]] = {}
        for y, table in zip([*point, 1], [*self.directions, self.typed], strict=True):
            for (key, monomial), c in zip(self.entries, table, strict=True):
                parts.setdefault(key, []).append(from_fmpq(c) * y * monomial)
        return {key: sp.Add(*terms) for key, terms in parts.items()}

    def restored(self, nearest: Nearest) -> Restored:
        """A table as near as the nearest, with no more digits than that takes."""
        distance, point = max(map(abs, nearest.point), default=Q(0)), nearest.point
        for digits in range(0, 40, 2) if distance else ():
            free = []
            for y, (value, size) in zip(nearest.point, self.coordinates, strict=True):
                unit = _power_of_ten(size * distance) / 10**digits
                free.append((((value + size * y) / unit + Q(1, 2)).floor() * unit - value) / size)
            if max(map(abs, point := nearest.completed(free))) <= 2 * distance:
                break
        moves = [
            sum((y * d for y, d in zip(point, column, strict=True)), Q(0))
            for column in zip(*self.directions, strict=True)
        ]
        sizes = [(max(abs(moves[k]) for k in t), max(abs(self.typed[k]) for k in t)) for t in self.by_monomial()]
        moved = max(float(move / size) for move, size in sizes if size)
        return Restored(from_terms(self.terms(list(map(from_fmpq, point)))), moved)


def _moments(space: _Space) -> Iterator[Row]:
    """That a moment of the weights vanishes: consistency, and the order of a stencil."""
    tables = space.by_monomial()
    levels, offsets = (len(set(indices)) for indices in zip(*(key for key, _ in space.entries), strict=True))
    for m, k in sorted(product(range(levels), range(offsets)), key=sum):
        for table in tables:
            yield space.condition({i: level**m * offset**k for i, (level, offset) in table.items()})


def _symmetries(space: _Space) -> Iterator[Row]:
    """That a weight vanishes, or that two have the same size, on which neutral stability hangs."""
    for table in space.by_monomial():
        yield from (space.condition({i: 1}) for i in table)
        for i, k in combinations(table, 2):
            a, b = space.typed[i], space.typed[k]
            if abs(abs(a) - abs(b)) < abs(a) / 10:
                yield space.condition({i: 1, k: -1 if a * b > 0 else 1})


def _simplified(pde: Pde, slack: Mapping[Fraction, Fraction]) -> Pde:
    """With a simple fraction for each coefficient that is near one, unless it is a number that the user typed."""
    coarsest = max(room / value for value, room in slack.items())
    typed = {value**power for value in slack for power in (1, 2, -1)}

    def simple(number: sp.Rational) -> sp.Rational:
        value = Fraction(number.p, number.q)
        near = value.limit_denominator(min(max(int((1e-3 / coarsest) ** 0.5), 1), 100))
        return (
            sp.Rational(near) if abs(value) not in typed and abs(near - value) < 100 * coarsest * abs(near) else number
        )

    return Pde(tuple((key, sp.expand(c).replace(lambda e: e.is_Rational, simple)) for key, c in pde.terms))


def _admit_orders(space: _Space, nearest: Nearest, near: Consistency, pdes: list[Pde]) -> None:
    """Fix the first PDE that is within reach, and then admit its truncation terms in turn."""
    expansion = Expansion(space.terms(space.unknowns), space.unknowns)

    def admit(pde: Pde, i: int, k: int) -> bool:
        return nearest.admit(expansion.linear_conditions((near.corner[0] + i, near.corner[1] + k), pde))

    pde = next(pde for pde in pdes if admit(pde, 0, 0))
    in_time, in_space = (expansion.most_orders(axis) for axis in (0, 1))
    in_time = next((i for i in range(1, in_time) if not admit(pde, i, 0)), in_time)
    in_space = next((k for k in range(1, in_space) if not admit(pde, 0, k)), in_space)
    for i, k in sorted(product(range(1, min(in_time, 8)), range(1, min(in_space, 8))), key=sum):
        admit(pde, i, k)


def restore(typed: Scheme, rebuild: Rebuild, slack: Mapping[Fraction, Fraction], meant: Pde | None) -> Restored | None:
    """The nearest scheme that meets all the conditions within reach; None if that is the one typed."""
    try:
        space = _Space(typed, rebuild, slack) if slack else None
    except InputError:
        return None
    if space is None or not space.directions:
        return None
    nearest = Nearest(len(space.directions))
    for condition in (*_moments(space), *_symmetries(space)):
        nearest.admit([condition])
    near = consistency(space.restored(nearest).scheme)
    if isinstance(near, Consistency):
        pdes = [pde for pde in (meant, _simplified(near.pde, slack), near.pde) if pde is not None]
        _admit_orders(space, nearest, near, pdes)
    return space.restored(nearest) if any(nearest.point) else None
