"""The one model of a scheme: an immutable table of exact coefficients.

A linear scheme is Σ c[level, offset]·u[j+offset, n+level] = 0. Every way of writing one ends in this table,
cleared of denominators and common factors, and nothing downstream asks how it was written.

>>> from fdscope import scheme
>>> upwind = scheme("(u[j,n+1] - u[j,n])/dt + a*(u[j,n] - u[j-1,n])/dx = 0")
>>> dict(upwind.coefficients)
{(1, 0): dx, (0, -1): -a*dt, (0, 0): a*dt - dx}
>>> upwind == scheme("u[j,n+1] = u[j,n] - a*dt/dx*(u[j,n] - u[j-1,n])")
True
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import sympy as sp

from ...core import limits
from ...core.encoding import for_console
from ...core.errors import InputError
from ...core.markup import Formula, as_latex, ordered_sum
from ...core.symbols import dt, dx
from ..algebra.polynomials import Ring
from ..notation.equations import Sides
from .pde import Pde


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What the user gave with a scheme. It has no part in the scheme's identity."""

    #: The values that parameters were given, so that a dt rule or a claim may use their names.
    values: tuple[tuple[str, sp.Expr], ...] = ()
    #: The PDE that the user says is meant.
    meant: Pde | None = None
    notes: tuple[str, ...] = ()
    #: How a typed equation was arranged, until its direction in time is settled.
    written: Sides | None = None
    #: Where rounded decimals were restored, the scheme without that.
    as_typed: "Scheme | None" = None


@dataclass(frozen=True, repr=False)
class Scheme:
    """Σ c[level, offset]·u[j+offset, n+level] = 0. Build one with `fdscope.scheme`.

    The coefficients are coprime polynomials and the newest level is n+1, so an update rule and a
    residual form of the same scheme compare equal.
    """

    _table: tuple[tuple[tuple[int, int], sp.Expr], ...]
    name: str = field(default="scheme", compare=False)
    _provenance: Provenance = field(default=Provenance(), compare=False)

    @cached_property
    def _hash(self) -> int:
        return hash(self._table)

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, Any]:
        # Hashes of symbols differ from one process to the next.
        return {key: value for key, value in vars(self).items() if key != "_hash"}

    @property
    def coefficients(self) -> Mapping[tuple[int, int], sp.Expr]:
        """The table, keyed by (time level, space offset)."""
        return MappingProxyType(dict(self._table))

    @property
    def levels(self) -> int:
        """The number of time levels: 2 for a one-step scheme."""
        return 2 - self._table[-1][0][0]

    @property
    def explicit(self) -> bool:
        return sum(level == 1 for (level, _), _ in self._table) == 1

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters that have no value."""
        return tuple(sorted({s.name for _, c in self._table for s in c.free_symbols - {dx, dt}}))

    @cached_property
    def equation(self) -> str:
        """The scheme as text that `fdscope.scheme` reads back."""
        return str(formula(self)).replace("·", "*")

    def __repr__(self) -> str:
        return for_console(f"<Scheme {self.name}>")

    def _repr_latex_(self) -> str:
        return as_latex(formula(self))


def formula(scheme: Scheme) -> Formula:
    return Formula(ordered_sum((c, GridValue(*key)) for key, c in scheme.coefficients.items()), " = 0")


def provenance(scheme: Scheme) -> Provenance:
    return scheme._provenance


def given_values(scheme: Scheme) -> dict[str, sp.Expr]:
    return dict(provenance(scheme).values)


def labelled(scheme: Scheme, name: str, source: Provenance | None = None) -> Scheme:
    return replace(scheme, name=name, _provenance=source or Provenance())


class GridValue(sp.Symbol):
    """u[j+offset,n+level], which typesets with a subscript and a superscript."""

    def __new__(cls, level: int, offset: int) -> "GridValue":
        return sp.Symbol.__new__(cls, f"u[{index_text('j', offset)},{index_text('n', level)}]")

    def _indices(self) -> list[sp.Expr]:
        parts = self.name[2:-1].split(",")
        return [sp.Symbol(part[0]) + int(part[1:] or 0) for part in parts]

    def _latex(self, printer: Any) -> str:
        return "u_{{{}}}^{{{}}}".format(*map(printer._print, self._indices()))

    def _mathml_presentation(self, printer: Any) -> Any:
        element = printer.dom.createElement("msubsup")
        for part in (sp.Symbol("u"), *self._indices()):
            element.appendChild(printer._print(part))
        return element


def index_text(letter: str, shift: int) -> str:
    return f"{letter}{shift:+d}" if shift else letter


def from_terms(terms: Mapping[tuple[int, int], sp.Expr]) -> Scheme:
    """The scheme with these coefficients, keyed by (level, offset), up to a common factor."""
    offsets, levels = [offset for _, offset in terms], [level for level, _ in terms]
    limits.check("the stencil's width", max(offsets) - min(offsets) + 1, limits.STENCIL_WIDTH)
    limits.check("the number of time levels", max(levels) - min(levels) + 1, limits.TIME_LEVELS)
    keys = sorted(terms, key=lambda key: (-key[0], key[1]))
    ring = Ring(terms.values(), (dt, dx))
    polys = zip(keys, ring.cleared(terms[key] for key in keys), strict=True)
    kept = [(key, poly) for key, poly in polys if not ring.is_zero(poly)]
    if len({level for (level, _), _ in kept}) < 2:
        raise InputError("a scheme needs at least two time levels, such as n and n+1")
    (newest, _), first = kept[0]
    sign = 1 if first.leading_coefficient() > 0 else -1
    return Scheme(tuple(((b - newest + 1, a), ring.expr(sign * poly)) for (b, a), poly in kept))
