"""What is known of one scheme: the record that `analyze` fills and the printers read. Slow parts wait until read."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from ..core.budget import Budget, OverBudgetError
from .accuracy.amplification import Response, response, three_level_roots
from .accuracy.consistency import Consistency, Inconsistent, consistency
from .accuracy.modified import modified_equation
from .schemes.model import Scheme, provenance
from .schemes.pde import Pde
from .stability.at_step import AtStep
from .stability.claims import Verdict
from .stability.stable_sets import Stability


@dataclass(frozen=True, kw_only=True)
class Findings:
    scheme: Scheme
    stability: Stability
    claim: Verdict | None
    at_step: AtStep | None
    along_rule: dict[str, Any] | None
    #: The cell width, and the modified equation's last derivative, if the user gave them.
    spacing: sp.Expr | None
    order_given: int | None
    seconds: float

    @property
    def consistency(self) -> Consistency | Inconsistent:
        return consistency(self.scheme)

    @property
    def consistent(self) -> Consistency | None:
        return self.consistency if isinstance(self.consistency, Consistency) else None

    @property
    def meant(self) -> Pde | None:
        return provenance(self.scheme).meant

    @cached_property
    def matches_pde(self) -> bool | None:
        if self.meant is None:
            return None
        return self.consistent is not None and self.consistent.pde.same_as(self.meant)

    @property
    def last_derivative(self) -> int:
        """By default far enough to show the leading error in time, and that in space with the one after it."""
        if self.order_given or self.consistent is None:
            return self.order_given or 0
        pde, order = self.consistent.pde, self.consistent.order
        highest = max(1, *(k for (_, k), _ in pde.terms))
        in_time = highest * (1 + (order["time"] or 1)) // pde.time_order
        return max(highest + (order["space"] or 1) + 1, min(in_time, highest + 5))

    @cached_property
    def _modified_or_reason(self) -> Pde | str | None:
        if self.consistent is None:
            return None
        try:
            time_order = self.consistent.pde.time_order
            modified = modified_equation(self.scheme, time_order, self.last_derivative, Budget(self.seconds))
        except OverBudgetError:
            return "the modified equation is too large; lower the order, or give the parameters values"
        return modified or "with this reaction or damping term the modified equation has no closed form"

    @property
    def modified(self) -> Pde | None:
        return self._modified_or_reason if isinstance(self._modified_or_reason, Pde) else None

    @cached_property
    def response(self) -> Response | None:
        return response(self.scheme) if self.scheme.levels == 2 else None

    @cached_property
    def roots(self) -> list[dict[str, Any]]:
        count = self.scheme.levels - 1
        if self.response is not None:
            values = [self.response.amplification]
        else:
            values = three_level_roots(self.scheme) if count == 2 else [None] * count
        if self.consistent is None:
            return [{"kind": None, "value": value} for value in values]
        physical = self.consistent.pde.time_order
        return [{"kind": "physical" if k < physical else "parasitic", "value": value} for k, value in enumerate(values)]

    @property
    def notes(self) -> list[str]:
        notes = list(provenance(self.scheme).notes)
        if isinstance(self._modified_or_reason, str):
            notes.append(self._modified_or_reason)
        return notes
