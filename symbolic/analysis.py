"""Everything that fdscope can say about one scheme."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from ..core import limits
from ..core.budget import Budget, OverBudgetError
from ..core.tables import Result, Table, listing
from .accuracy.amplification import Response, characteristic_polynomial, in_xi, response, three_level_roots
from .accuracy.consistency import Consistency, Inconsistent, consistency, monomial
from .accuracy.modified import modified_equation
from .notation.values import Value, integer, positive, step_rule
from .schemes.build import SchemeLike
from .schemes.build import scheme as build
from .schemes.model import Scheme, require_values
from .schemes.pde import Pde
from .stability.claims import Verdict, judge
from .stability.intervals import Interval
from .stability.refinement import along_rule
from .stability.stable_sets import Stability, stability
from .summary import summary


@dataclass(frozen=True, repr=False)
class Analysis(Result):
    """The answer of `analyze`. Its attributes are its JSON keys; docs/commands.md lists them."""

    scheme: Scheme
    claim: Verdict | None
    #: With a dt rule: {"strict": …, "lax_richtmyer": …} as dx → 0, each None if undecided.
    along_rule: dict[str, Any] | None
    _stability: Stability
    _dx: sp.Expr | None
    #: The modified equation's last derivative, if the user chose it.
    _order_given: int | None
    _seconds: float

    @property
    def _found(self) -> Consistency | Inconsistent:
        return consistency(self.scheme)

    @property
    def _order(self) -> int:
        return self._order_given or (_default_order(self._view) if self._view else 0)

    @cached_property
    def _expansion(self) -> tuple[Pde | None, str]:
        """The modified equation, or why there is none."""
        if self._view is None:
            return None, ""
        try:
            found = modified_equation(self.scheme, self._view.pde.time_order, self._order, Budget(self._seconds))
        except OverBudgetError:
            return None, "the modified equation is too large; lower the order, or give the parameters values"
        return (
            found,
            "" if found else "with this reaction or damping term the modified equation has no closed form",
        )

    @property
    def _modified(self) -> Pde | None:
        return self._expansion[0]

    @property
    def _notes(self) -> list[str]:
        return list(filter(None, [*self.scheme._notes, self._expansion[1]]))

    @property
    def _view(self) -> Consistency | None:
        return self._found if isinstance(self._found, Consistency) else None

    @cached_property
    def matches_pde(self) -> bool | None:
        """Whether the scheme is consistent with the PDE that was given with it."""
        meant = self.scheme._meant
        return None if meant is None else self._view is not None and self._view.pde.same_as(meant)

    @property
    def consistency(self) -> str:
        if self._view is None or self.matches_pde is False:
            return "inconsistent"
        return "conditional" if self._view.conditions else "consistent"

    @property
    def consistent_if(self) -> list[sp.Expr]:
        """The ratios that must tend to zero with the steps."""
        return [monomial(powers) for powers in self._view.conditions] if self._view else []

    @property
    def pde(self) -> dict[int, sp.Expr] | None:
        return self._view and self._view.pde.explicit

    @property
    def equation(self) -> sp.Expr | None:
        """The left side of the PDE `… = 0`, in symbols u_t, u_xx and so on."""
        return self._view and self._view.pde.expr

    @property
    def order(self) -> dict[str, int | None]:
        return dict(self._view.order) if self._view else {"time": None, "space": None}

    @property
    def truncation_error(self) -> sp.Expr | None:
        return self._view and sp.Add(*(c * name for c, name in self._view.truncation()))

    @property
    def modified_equation(self) -> dict[int, sp.Expr] | None:
        found = self._modified and self._modified.explicit
        return (
            None
            if found is None
            else dict(sorted((dict.fromkeys(range(1, self._order + 1), sp.S.Zero) | found).items()))
        )

    @property
    def modified_pde(self) -> sp.Expr | None:
        """The left side of the modified equation `… = 0`, also for second order in time."""
        return self._modified and self._modified.expr

    @cached_property
    def _response(self) -> Response | None:
        return response(self.scheme) if self.scheme.levels == 2 else None

    @property
    def amplification(self) -> dict[str, sp.Expr] | None:
        return self._response and {
            "xi": in_xi(self._response.amplification),
            "phi": self._response.amplification,
        }

    @property
    def modulus_squared(self) -> sp.Expr | None:
        return self._response and self._response.modulus_squared

    @property
    def dissipation(self) -> sp.Expr | None:
        return self._response and self._response.dissipation

    @property
    def phase_velocity(self) -> sp.Expr | None:
        return self._response and self._response.phase_velocity

    @property
    def group_velocity(self) -> sp.Expr | None:
        return self._response and self._response.group_velocity

    @property
    def characteristic_polynomial(self) -> sp.Expr:
        return characteristic_polynomial(self.scheme)

    @cached_property
    def roots(self) -> list[dict[str, Any]]:
        """Each root's `kind`, physical or parasitic, and its `value` where radicals of degree 2 give it."""
        count = self.scheme.levels - 1
        values = [self._response.amplification] if self._response else [None] * count
        values = list(three_level_roots(self.scheme)) if count == 2 else values
        physical = self._view.pde.time_order if self._view else None
        kinds = [physical and ("physical" if k < physical else "parasitic") for k in range(count)]
        return [{"kind": kind, "value": value} for kind, value in zip(kinds, values, strict=True)]

    @property
    def group(self) -> sp.Expr | None:
        return self._stability.group and self._stability.group.expr

    @property
    def condition(self) -> str | None:
        return None if self._stability.condition is None else str(self._stability.condition)

    @property
    def stable_group(self) -> tuple[Interval, ...] | None:
        return self._stability.in_group

    @property
    def stable_dt(self) -> tuple[Interval, ...] | None:
        return self._stability.stable_dt

    @property
    def proved(self) -> bool | None:
        """Whether the stable sets are exact; None if there are none."""
        return None if self.stable_group is None and self.stable_dt is None else not self._stability.doubt

    def _json(self) -> dict[str, Any]:
        keys = (
            "consistency consistent_if pde equation matches_pde order truncation_error modified_equation "
            "modified_pde amplification modulus_squared dissipation phase_velocity group_velocity "
            "characteristic_polynomial roots group condition proved along_rule"
        )
        data = {"scheme": self.scheme.name, "levels": self.scheme.levels}
        data |= {key: getattr(self, key) for key in keys.split()}
        for key in ("stable_group", "stable_dt"):
            intervals = getattr(self, key)
            data[key] = None if intervals is None else [piece._json() for piece in intervals]
        claim = self.claim and vars(self.claim)
        return data | {"claim": claim, "notes": [*self._notes, *filter(None, [self._stability.doubt])]}

    def _table(self, *, full: bool = True) -> Table:
        return Table(("quantity", "value"), [{"quantity": k, "value": v} for k, v in summary(self, full=full)])

    def _text(self, *, full: bool = False) -> str:
        return listing([(row["quantity"], row["value"]) for row in self._table(full=full).rows])


def analyze(
    scheme: SchemeLike,
    *,
    dx: Value = None,
    dt: Value = None,
    order: Value = None,
    claim: str | None = None,
    budget: Value = limits.BUDGET_SECONDS,
) -> Analysis:
    """Consistency, truncation error, modified equation and exact stability.

    `dx` turns the stability condition into intervals of dt. `dt` is a rule such as "dx^3/4", judged as
    dx → 0. `order` is the last derivative of the modified equation. `claim` is a condition to judge.
    After `budget` seconds, exact stability gives way to a bracket that is labelled as not proved.

    >>> analyze("upwind").condition
    '0 ≤ a·dt/dx ≤ 1'
    """
    built = build(scheme)
    spacing = None if dx is None else positive("dx", dx)
    seconds = float(positive("budget", budget))
    if order is not None:
        order = integer("order", order, 1)
        limits.check("order", order, limits.SERIES_ORDER)
    rule = None
    if dt is not None:
        step = step_rule(dt, dict(built._values))
        require_values(built, "a dt rule")
        rule = {"dt": step, **vars(along_rule(built, step, seconds))}
    verdict = None if claim is None else judge(built, claim, spacing, seconds)
    return Analysis(built, verdict, rule, stability(built, spacing, seconds), spacing, order, seconds)


def _default_order(found: Consistency) -> int:
    """Far enough to show the leading error in space and the one after it, and the leading error in time."""
    top = max(1, *(k for (_, k), _ in found.pde.terms))
    in_time = top * (1 + (found.order["time"] or 1)) // found.pde.time_order
    return max(top + (found.order["space"] or 1) + 1, min(in_time, top + 5))
