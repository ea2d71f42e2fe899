"""The exact stable region in a scheme's dimensionless groups, all taken to be positive.

The root condition can change only on the zeros of some polynomials in the groups. Those cut the space into cells, one
point decides each cell, and the shortest combination of the polynomials' signs that picks the stable cells
is the formula.

>>> from fdscope import scheme
>>> region = find_region(scheme(pde="u_t + a*u_x = nu*u_xx", space="upwind1", stepper="euler"), seconds=5)
>>> region.in_symbols(lambda name: name)
c + 2*d <= 1
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import sympy as sp

from ...core.budget import Budget, OverBudgetError
from ..accuracy.consistency import time_order
from ..algebra.orthant import Atom, Cell, Clauses, Decomposition, shortest_formula
from ..algebra.points import Point
from ..algebra.polynomials import Poly, Q, Ring
from ..schemes.characteristic import chart_ring
from ..schemes.model import Scheme, given_values
from ..schemes.pencil import Pencil
from ..stability.root_condition import RootCondition
from .groups import Groups, groups_of

REGION_SECONDS = 6.0
_MOST_GROUPS = 4
_RELATIONS = {(0, 1): sp.Le, (1,): sp.Lt, (0,): sp.Eq, (-1, 1): sp.Ne}


@dataclass(frozen=True)
class Region:
    groups: Groups
    condition: RootCondition
    decomposition: Decomposition
    #: For each cell.
    stable: list[bool]
    #: None if no short formula was found.
    clauses: Clauses | None

    @cached_property
    def ring(self) -> Ring:
        return chart_ring(self.condition.pencil)

    def sides(self, atom: Atom) -> tuple[sp.Expr, Any, sp.Expr]:
        """The atom as smaller side, relation and larger side; neither has a negative term."""
        flip = -1 if 1 not in atom.signs and -1 in atom.signs else 1
        terms = sp.Add.make_args(self.ring.expr(flip * atom.poly))
        larger = sp.Add(*(term for term in terms if not term.could_extract_minus_sign()))
        return larger - sp.Add(*terms), _RELATIONS[tuple(sorted(flip * sign for sign in atom.signs))], larger

    def in_symbols(self, meaning: Callable[[sp.Expr], sp.Expr]) -> Any:
        """As a Boolean expression, with `meaning` applied to each side."""
        if self.clauses is None:
            return None
        relations = ([self.sides(atom) for atom in clause] for clause in self.clauses)
        either = (sp.Or(*(kind(meaning(a), meaning(b), evaluate=False) for a, kind, b in one)) for one in relations)
        return sp.And(*either) if any(self.stable) else sp.false

    @property
    def expr(self) -> Any:
        """In the steps and parameters."""
        return self.in_symbols(lambda side: side.xreplace(self.groups.meanings))

    def _just_outside(self, cell: Cell) -> Point | None:
        """For a piece of a boundary: an unstable point beside it, if the other side is stable."""
        variables = self.decomposition.variables
        for index in reversed(variables):
            beside = [Point(), Point()]
            for (k, side), other in product(enumerate((1, -1)), variables):
                place = cell.point.approximate(other, 70) * (1 + Q(side * (other == index), 2**50))
                beside[k] = beside[k].with_rational(other, place)
            verdicts = list(map(self.condition.in_disc, beside))
            if verdicts[0] != verdicts[1]:
                return beside[verdicts.index(False)]
        return None

    @cached_property
    def boundaries(self) -> list[tuple[Poly, list[list[float]]]]:
        """Each polynomial beyond whose zeros a root leaves the disc, with the first mode to do so at a few places."""
        return self.condition.later(lambda: list(self._boundaries())) or []

    def _boundaries(self) -> Iterator[tuple[Poly, list[list[float]]]]:
        cells, used = self.decomposition.cells, [atom.poly for clause in self.clauses or () for atom in clause]
        for k, poly in enumerate(self.decomposition.given):
            if self.clauses is None or poly in used:
                wall = poly.degrees()[self.decomposition.variables[-1]] == 0
                pieces = [
                    cell
                    for i, cell in enumerate(cells)
                    if cell.codimension == 1
                    and not cell.signs[k]
                    and (wall or self.stable[i - 1] != self.stable[i + 1])
                ]
                points = filter(None, map(self._just_outside, pieces if wall else pieces[:: 1 + len(pieces) // 8]))
                if modes := [mode for point in points if (mode := self.condition.growing_mode(point)) is not None]:
                    yield poly, modes


def find_region(scheme: Scheme, seconds: float) -> Region | str:
    """The region, or why there is none."""
    return _region(scheme, seconds, tuple(given_values(scheme).items()), scheme.unknowns)


@lru_cache(maxsize=32)
def _region(scheme: Scheme, seconds: float, *_: object) -> Region | str:
    groups, budget = groups_of(scheme), Budget(seconds)
    if len(groups.meanings) > _MOST_GROUPS:
        return f"the scheme has more than {_MOST_GROUPS} dimensionless groups"
    if Ring(groups.terms.values()).irrational:
        return "a coefficient is irrational; give it a name"
    try:
        condition = RootCondition(Pencil.of(groups.terms, *groups.meanings, budget=budget), time_order(scheme), Point())
        variables = range(scheme.dimensions, scheme.dimensions + len(groups.meanings))
        region = _examined(groups, condition, Decomposition(condition.changes(), variables, budget))
    except OverBudgetError:
        return f"it would take more than {seconds:g} s"
    if region.clauses is None:
        # Derivatives tell apart the branches of a curve, by Thom's lemma.
        slopes = [poly.derivative(k) for poly, _ in region.boundaries for k in variables]
        budget.renew(seconds * 0.7)
        try:
            finer = _examined(
                groups, condition, Decomposition([*region.decomposition.given, *slopes], variables, budget)
            )
            region = region if finer.clauses is None else finer
        except OverBudgetError:
            pass
    return "Jordan blocks could not be ruled out" if condition.undecided else region


def _examined(groups: Groups, condition: RootCondition, decomposition: Decomposition) -> Region:
    cells = decomposition.cells
    inside = [not cell.section and condition.in_disc(cell.point) for cell in cells]
    # The disc is closed, so a section keeps the roots if a neighbour does.
    inside = [
        inside[k - 1] or inside[k + 1] or condition.in_disc(cell.point) if cell.section else inside[k]
        for k, cell in enumerate(cells)
    ]
    stable = [in_disc and condition.regular(cell.point) for in_disc, cell in zip(inside, cells, strict=True)]
    return Region(
        groups, condition, decomposition, stable, shortest_formula(decomposition, stable) if any(stable) else []
    )
