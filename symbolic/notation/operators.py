"""Difference operators such as δ_x², D_+ and the mean μ.

The parser reads them as it reads parameters. With constant coefficients they commute with everything, so here
each is replaced by its polynomial in the shift, and multiplied out.
"""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import sympy as sp

from ...core import limits
from ...core.errors import InputError
from ...core.symbols import dt, dx
from ..algebra.polynomials import Ring, by_power

Terms = dict[tuple[int, int], Any]

LETTERS = ("delta", "Delta", "D", "mu")
_NAME = re.compile(r"(delta|Delta|D|mu)(?:_([-+0]?)(x*|t*)(0?))?")
_LOOKALIKE = re.compile(r"(?i)(d|del|delta|mu|lap|laplacian|nabla|grad|diff)_?([0-9]?[xtpmcfb]*[0-9]?)")
#: Shifts by half a step and by half a cell.
_HALF = {"t": sp.Dummy("half_step"), "x": sp.Dummy("half_cell")}
_SPELLINGS = "delta_x^2, delta_xx, D_+, D_- or D_0"


class _Operator(NamedTuple):
    in_shifts: sp.Expr
    meaning: str
    #: Whether it moves a grid value to the points between the grid's.
    staggers: bool


def _operator(name: str) -> _Operator | None:
    match = _NAME.fullmatch(name)
    if match is None:
        return None
    letter, side, axes = match[1], match[2] or match[4] or "", match[3] or "x"
    half, count = _HALF[axes[0]], len(axes)
    if letter == "mu":
        return None if side else _Operator(((half + 1 / half) / 2) ** count, f"the mean in {axes[0]}", count % 2 == 1)
    if name in ("D", "Delta"):
        return None
    difference, kind = {
        "+": (half**2 - 1, "forward difference"),
        "-": (1 - half**-2, "backward difference"),
        "0": ((half**2 - half**-2) / 2, "mean of the forward and the backward difference"),
    }.get(side, (half - 1 / half, "central difference"))
    meaning = f"the {kind} in {axes[0]}" if count == 1 else f"the {kind} in {axes[0]}, taken {count} times"
    step = dt if axes[0] == "t" else dx
    if letter == "D":
        return _Operator((difference / step) ** count, f"{meaning}, divided by {step**count}", count % 2 > len(side))
    return _Operator(difference**count, f"{meaning}, undivided", count % 2 > len(side))


def _multiplies_a_difference(terms: Terms, symbol: sp.Symbol) -> bool:
    """As the number D does in D·(u[j+1] - 2·u[j] + u[j-1]). An operator would stand before plain values."""
    parts = {key: c - c.subs(symbol, 0) for key, c in terms.items() if c.has(symbol)}
    return len({offset for _, offset in parts}) > 1 and sp.cancel(sum(parts.values())) == 0


def _multiplied_out(terms: Terms, operators: Mapping[sp.Symbol, _Operator]) -> Terms | None:
    """None if the values would then lie on different grids."""
    shifted = [c.xreplace({name: operator.in_shifts for name, operator in operators.items()}) for c in terms.values()]
    ring = Ring(shifted, tuple(_HALF.values()))
    tops, bottom = ring.over_one_denominator([ring.fraction(c) for c in shifted])
    centre = [Fraction(min(powers) + max(powers), 2) for powers in (by_power(bottom, axis) for axis in (0, 1))]
    table: Terms = {}
    for (level, offset), top in zip(terms, tops, strict=True):
        for half_steps, row in by_power(top, 0).items():
            for half_cells, c in by_power(row, 1).items():
                place = level + (half_steps - centre[0]) / 2, offset + (half_cells - centre[1]) / 2
                if any(index.denominator > 1 for index in place):
                    return None
                limits.check("a space offset", abs(int(place[1])), limits.STENCIL_WIDTH)
                key = int(place[0]), int(place[1])
                table[key] = table.get(key, 0) + ring.expr(c)
    return table


def apply_operators(terms: Terms, starred: Iterable[str]) -> tuple[Terms, list[str]]:
    """The terms with their operators applied, and a note on each reading. A name beside a `*` is a parameter."""
    symbols = sorted(set().union(*(c.free_symbols for c in terms.values())) - {dx, dt}, key=str)
    operators, numbers = {}, set()
    for symbol in (symbol for symbol in symbols if _LOOKALIKE.fullmatch(symbol.name) or _operator(symbol.name)):
        operator, signed = _operator(symbol.name), bool(set(symbol.name) & set("+-"))
        divides = any(c.subs(symbol, 0).has(sp.zoo, sp.nan) for c in terms.values())
        if not signed and (divides or _multiplies_a_difference(terms, symbol)):
            numbers.add(symbol)
        elif operator is not None and (signed or symbol.name not in starred):
            operators[symbol] = operator
    # mu is mostly a mesh ratio, and a lone delta a small number: each is an operator only where the grid needs it.
    table = None
    for left_out in (("mu",), (), ("mu", "delta")):
        chosen = {symbol: operator for symbol, operator in operators.items() if symbol.name not in left_out}
        if (table := _multiplied_out(terms, chosen) if chosen else terms) is not None:
            operators = chosen
            break
    if table is None:
        name = next(symbol.name for symbol, operator in operators.items() if operator.staggers)
        raise InputError(
            f"as a central operator, {name} lands between the grid's points; write {_SPELLINGS} for a difference, "
            f"or {name}* for a parameter"
        )
    notes = [f"{symbol} is read as {operator.meaning}" for symbol, operator in operators.items()]
    for symbol in symbols:
        common = re.fullmatch(r"d|mu" if symbol not in numbers else r"[dD](_?[1-9x])?|mu", symbol.name)
        if symbol not in operators and _LOOKALIKE.fullmatch(symbol.name) and not common:
            notes.append(f"{symbol} is read as a parameter; a difference is written {_SPELLINGS}, with no * after it")
    return table, notes
