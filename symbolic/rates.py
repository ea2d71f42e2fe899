"""Orders of convergence for data in H^m, from the leading terms of the truncation error.

A term h^e·∂x^k u costs h^e·δ^(m-k) on data mollified at the scale δ, and mollifying costs δ^m. The two
balance at δ = h^(e/k), which gives the order e·min(m, k)/k.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import sympy as sp

from ..core.symbols import dt, dx, z
from .accuracy.consistency import Consistency, consistency, kappa, tau
from .schemes.family import KINDS, theta_scheme
from .schemes.model import Scheme, provenance
from .stability.refinement import along_rule, leading_power

_STABILITY_SECONDS = 3.0


def balanced_order(power: Any, derivatives: Any, regularity: Any) -> sp.Expr:
    """The order that a term h^power·∂x^derivatives u leaves for data in H^regularity.

    >>> balanced_order(1, 4, sp.Rational(3, 2))
    3/8
    """
    if (sp.S(derivatives) <= 0) is sp.true or regularity is sp.oo:
        return sp.S(power)
    # No more than `derivatives` derivatives can help.
    return _balance()(power, derivatives) * sp.Min(regularity, derivatives)


@cache
def _balance() -> sp.Lambda:
    """The b for which δ = h^b makes δ^m and h^e·δ^(m-k) equal, as a function of e and k."""
    b, e, k, m = sp.symbols("b e k m")
    return sp.Lambda((e, k), sp.solve_linear(b * m, e + b * (m - k), [b])[1])


@dataclass(frozen=True)
class Prediction:
    order: sp.Expr | None
    #: Where the order comes from, or why there is none.
    basis: str


def predict(scheme: Scheme, rule: sp.Expr, regularity: Any, velocity_regularity: Any, norm: str) -> Prediction:
    """The order in dx for a dt rule. A regularity of `oo` stands for smooth data."""
    found, leading = consistency(scheme), leading_power(rule)
    if not isinstance(found, Consistency):
        return Prediction(None, "the scheme is consistent with no PDE")
    meant = provenance(scheme).meant
    if meant is not None and not found.pde.same_as(meant):
        return Prediction(None, f"the scheme is consistent with {found.pde}, not with {meant}")
    if leading is None or leading[1] <= 0:
        return Prediction(None, "dt does not shrink like a power of dx")
    stable = along_rule(scheme, rule, _STABILITY_SECONDS)
    if stable.lax_richtmyer is False:
        return Prediction(None, "the scheme is unstable along this dt rule")
    terms = _error_terms(found, *leading)
    if not terms:
        return Prediction(None, "the leading error terms all cancel along this dt rule")
    if min(terms) <= 0:
        return Prediction(None, "the scheme is not consistent along this dt rule")
    m = sp.Min(regularity, velocity_regularity + found.pde.weight)
    damping = _damping_order(found)
    if damping and norm == "final":
        order = sp.Min(min(terms), _smoothed_order(scheme, m, damping, *leading))
    else:
        order = sp.Min(*(balanced_order(power, k - damping, m) for power, k in terms.items()))
    if _theorem_covers(scheme, found, stable.strict, stable.lax_richtmyer):
        return Prediction(order, "Theorem 2 of Courtès (2016), an upper bound on the error")
    doubt = "" if stable.lax_richtmyer else ", if the scheme is stable along this dt rule"
    return Prediction(order, f"a prediction from the leading error terms, not a theorem{doubt}")


@lru_cache(maxsize=64)
def _error_terms(found: Consistency, c: sp.Expr, alpha: sp.Rational) -> dict[sp.Expr, sp.Expr]:
    """For dt = c·dx^alpha: the leading powers of dx, each with the number of derivatives that it costs."""
    low_i, low_k = found.lowest
    terms = {}
    for start in {alpha * i + k for i, k in found.leading}:
        # Terms of equal power can cancel, as they do for the heat equation at dt = dx²/6.
        for power in (start + sp.Rational(n, alpha.q) for n in range(6 * alpha.q)):
            powers = [(i, power - alpha * i) for i in range(low_i, int((power - low_k) / alpha) + 1)]
            total = sp.cancel(sum(c**i * found.term((i, int(k))) for i, k in powers if k.is_Integer and (i or k)))
            if total != 0:
                terms[power] = _derivatives(found, total)
                break
    return terms


def _derivatives(found: Consistency, term: sp.Expr) -> sp.Expr:
    """How fast the error in the frequency, term / (∂PDE/∂tau), grows with the wavenumber."""
    weight = found.pde.weight

    def degree(expr: sp.Expr) -> sp.Expr:
        return max(m * weight + k for m, k in sp.Poly(expr, tau, kappa).monoms())

    top, bottom = sp.fraction(term)
    return degree(top) - degree(bottom) - max((m - 1) * weight + k for (m, k), _ in found.pde.terms if m)


def _damping_order(found: Consistency) -> int:
    """The order of the highest even derivative, which smooths the solution."""
    return max((k for k in found.pde.explicit or {} if k % 2 == 0), default=0)


def _smoothed_order(scheme: Scheme, m: Any, damping: int, c: sp.Expr, alpha: sp.Rational) -> sp.Expr:
    """At a fixed time, a parabolic equation feels rough data only through aliasing and undamped grid waves."""
    shortest = sp.Add(
        *(v * (-1) ** (a % 2) * z ** (b + scheme.levels - 2) for (b, a), v in scheme.coefficients.items())
    )
    h = sp.Dummy("h", positive=True)
    limit = sp.Poly(shortest.xreplace({dt: c * h**alpha.p, dx: h**alpha.q}), h).EC()
    undamped = alpha <= damping and any(abs(abs(root) - 1) < 1e-9 for root in sp.Poly(limit, z).sqf_part().nroots())
    if undamped and alpha == damping:
        return m + sp.S.Half
    if undamped and 2 * alpha <= damping:
        return 2 * m * alpha / damping
    return m + sp.Rational(3, 2)


@lru_cache(maxsize=64)
def _theorem_covers(scheme: Scheme, found: Consistency, strict: bool | None, lax_richtmyer: bool | None) -> bool:
    """Whether the table is that of one of the paper's schemes, however it was built, and is stable as it asks."""
    equation = found.pde.explicit or {}
    order = max(equation, default=0)
    if scheme.levels > 2 or equation != {order: -1} or order % 2 == 0:
        return False
    new, old = (sum(c.diff(dt) * a**order for (b, a), c in scheme.coefficients.items() if b == n) for n in (1, 0))
    theta = sp.cancel(new / (new + old))
    if not (theta.is_Rational and 0 <= theta <= 1):
        return False
    kind = next((kind for kind in KINDS if theta_scheme(kind, order // 2, theta) == scheme), None)
    return bool(kind and (lax_richtmyer if kind == "central" else strict))
