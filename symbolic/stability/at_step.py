"""Whether one given step is stable, how fast its worst mode grows, and how far it is from the limit."""

import math
from dataclasses import dataclass

import sympy as sp

from ...core.symbols import dt
from ..algebra.polynomials import Q
from ..algebra.real_roots import Root
from ..schemes.model import Scheme, entries
from ..schemes.pencil import substituted
from .bracket import Sampler
from .groups import g
from .stable_sets import Spacing, holds_at, stable_steps


@dataclass(frozen=True, kw_only=True)
class AtStep:
    dt: sp.Expr
    stable: bool
    #: The largest modulus of a root, over all modes; infinite where the implicit system is singular.
    growth: float
    #: The nearest end of a stable interval, if there is one; and whether the step is that end, and resonant.
    limit: float | None
    resonant: bool


def at_step(scheme: Scheme, spacing: Spacing, step: sp.Expr, seconds: float) -> AtStep:
    """For a scheme whose parameters are all set."""
    steps = stable_steps(scheme, spacing, seconds)
    t, spans = Root.of(step**steps.power / steps.scale), steps.in_t.spans
    stable = holds_at(scheme, spacing, step) if steps.in_t.doubt else any(span.holds(t) for span in spans)
    growth, _ = Sampler(substituted(entries(scheme), {**spacing, dt: step}), g).largest_root(Q(0))
    limits = [end for interval in steps.intervals for end in (interval.min, interval.max) if end]
    return AtStep(
        dt=step,
        stable=stable,
        growth=min(growth, 1.0) if stable else growth,
        limit=min(limits, key=lambda end: abs(math.log(end) - float(sp.log(step))), default=None),
        resonant=any(end.value.compare(t) == 0 and end.resonant() for span in spans for end in span if end),
    )
