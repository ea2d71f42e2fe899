"""A scheme's strictly stable time steps: in its dimensionless group, and for given cell widths."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

import sympy as sp

from ...core import limits
from ...core.budget import Budget, OverBudgetError
from ...core.markup import Formula
from ...core.symbols import WIDTHS, dt
from ..accuracy.consistency import time_order
from ..algebra.polynomials import Q
from ..schemes.model import Scheme, entries
from ..schemes.pencil import Terms, substituted
from .groups import Group, g, single_group
from .intervals import Interval, as_condition, describe
from .powers import power_bounded
from .root_condition import Span, root_condition

#: The value of dx, dy and dz.
Spacing = Mapping[sp.Expr, sp.Expr]


def square_cells(width: sp.Expr) -> Spacing:
    return dict.fromkeys(WIDTHS, width)


@dataclass(frozen=True)
class StableSet:
    """The stable values above zero of one variable. `doubt` says why they are not proved, if they are not."""

    spans: tuple[Span, ...]
    doubt: str = ""
    degenerate: bool = False
    #: Finds whether the powers are bounded uniformly over the modes, inside the set.
    bounded: Callable[[], bool | None] = lambda: None


def stable_set(terms: Terms, variable: sp.Symbol, multiplicity: int, seconds: float) -> StableSet:
    """For coefficients that hold `variable` and no other symbol."""
    try:
        if condition := root_condition(terms, variable, multiplicity, Budget(seconds)):
            spans = tuple(condition.spans())
            if condition.undecided:
                doubt = "not proved: no root leaves the unit disc, but Jordan blocks were sought only at single modes"
                return StableSet(spans, doubt, condition.degenerate)
            bounded = cache(lambda: condition.later(lambda: power_bounded(condition, spans)) if spans else None)
            return StableSet(spans, "", condition.degenerate, bounded)
        cause = "a coefficient is irrational"
    except OverBudgetError:
        cause = f"exact analysis would exceed its budget of {seconds:g} s"
    from .bracket import OCTAVES, Sampler  # it loads NumPy, which exact analysis does not need

    how = f"modes were sampled, at steps over {2 * OCTAVES} octaves; only the growth that was found is certain"
    return StableSet(tuple(Sampler(terms, variable).spans()), f"not proved: {cause}, so {how}")


@lru_cache(maxsize=64)
def group_set(scheme: Scheme, group: Group, sign: int, seconds: float) -> StableSet:
    """The stable values of sign·group."""
    return stable_set(group.terms if sign > 0 else substituted(group.terms, {g: -g}), g, time_order(scheme), seconds)


@lru_cache(maxsize=64)
def _at_widths(scheme: Scheme, spacing: tuple[tuple[sp.Expr, sp.Expr], ...], seconds: float) -> StableSet:
    return stable_set(substituted(entries(scheme), dict(spacing)), dt, time_order(scheme), seconds)


@dataclass(frozen=True)
class StableSteps:
    """The stable set of a variable t, where dt = (scale·t)^(1/power)."""

    in_t: StableSet
    scale: sp.Expr = sp.S.One
    power: int = 1

    @property
    def intervals(self) -> tuple[Interval, ...]:
        return tuple(Interval(span, self.scale, self.power) for span in self.in_t.spans)


def stable_steps(scheme: Scheme, spacing: Spacing, seconds: float) -> StableSteps:
    """For a scheme whose parameters are all set."""
    group = single_group(scheme)
    if group is not None and group.pivot == dt:
        scale = 1 / group.rest.xreplace(spacing)
        return StableSteps(group_set(scheme, group, 1, seconds), scale=scale, power=group.power)
    return StableSteps(_at_widths(scheme, tuple(spacing.items()), seconds))


def holds_at(scheme: Scheme, spacing: Spacing, step: sp.Expr) -> bool:
    """Whether one run is strictly stable: exactly where that is quick, and otherwise by sampling."""
    terms = substituted(entries(scheme), {**spacing, dt: step})
    return _holds(terms, time_order(scheme))


def _holds(terms: Terms, multiplicity: int) -> bool:
    try:
        if condition := root_condition(terms, g, multiplicity, Budget(2)):
            return condition.holds_at(Q(0))
    except OverBudgetError:
        pass
    from .bracket import Sampler

    return Sampler(terms, g).holds_at(Q(0))


@dataclass(frozen=True, kw_only=True)
class Stability:
    group: Group | None
    #: The stable intervals of the group above zero, and the mirror images of those below.
    in_group: tuple[Interval, ...] | None
    below: tuple[Interval, ...]
    stable_dt: tuple[Interval, ...] | None
    doubt: str
    #: Whether some steps fail through a singular system or a repeated root alone.
    degenerate: bool
    multiplicity: int
    #: Finds whether the powers are bounded uniformly over the modes.
    bounded: Callable[[], bool | None]

    @property
    def proved(self) -> bool | None:
        """Whether the stable sets are exact; None if there are none."""
        return None if self.in_group is None and self.stable_dt is None else not self.doubt

    @property
    def region(self) -> Any:
        """The stable set as a Boolean expression, for positive parameters; None if there is no exact one."""
        if self.group is None or self.in_group is None or self.doubt:
            return None
        return as_condition(self.group.expr, self.in_group)

    @cached_property
    def condition(self) -> Formula | None:
        """When the scheme is stable, in words; None if it has several groups."""
        if self.group is None or self.in_group is None:
            return None
        zero = False
        if self.group.signed:
            terms = substituted(self.group.terms, {g: sp.S.Zero})
            zero = _holds(terms, self.multiplicity)
        return describe(self.group.expr, self.in_group, self.below, zero=zero)


NO_STEPS = Stability(
    group=None,
    in_group=None,
    below=(),
    stable_dt=None,
    doubt="",
    degenerate=False,
    multiplicity=1,
    bounded=lambda: None,
)


def stability(scheme: Scheme, spacing: Spacing | None = None, seconds: float = limits.BUDGET_SECONDS) -> Stability:
    group = single_group(scheme)
    above = below = steps = None
    if group is not None:
        above = group_set(scheme, group, 1, seconds)
        if group.signed:
            below = group_set(scheme, group, -1, seconds)
    if spacing is not None and not scheme.parameters:
        steps = stable_steps(scheme, spacing, seconds)
    sets = [one for one in (above, below, None if steps is None else steps.in_t) if one is not None]
    return Stability(
        group=group,
        in_group=None if above is None else tuple(map(Interval, above.spans)),
        below=() if below is None else tuple(map(Interval, below.spans)),
        stable_dt=None if steps is None else steps.intervals,
        doubt=next((one.doubt for one in sets if one.doubt), ""),
        degenerate=any(one.degenerate for one in sets),
        multiplicity=time_order(scheme),
        bounded=sets[-1 if steps else 0].bounded if sets else lambda: None,
    )
