"""Where schemes are stable in the plane of two parameters: exact in the vertical, column by column."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ..core.errors import InputError, choose, shorten
from ..core.symbols import WIDTHS
from ..core.symbols import dt as dt_symbol
from ..core.symbols import dx as dx_symbol
from ..symbolic.accuracy.consistency import time_order
from ..symbolic.notation.values import Value, expression, positive, step_rule
from ..symbolic.schemes.model import Scheme, entries, is_semi_discrete
from ..symbolic.schemes.pencil import substituted
from ..symbolic.stability.stable_sets import stable_set
from .style import COLOURS, finish, plain

#: A name, and the two ends of its range.
Axis = tuple[str, Value, Value]
_COLUMNS = 161
_SECONDS = 2.0
_HATCHES = ("//", "\\\\", "..", "xx")
_height = sp.Dummy("height")


def _read_axis(axis: Any, names: set[str]) -> tuple[sp.Symbol, sp.Expr, sp.Expr]:
    if not isinstance(axis, (tuple, list)) or len(axis) != 3:
        raise InputError(f"an axis is a name and two ends, as in theta=0:1, not {shorten(axis)}")
    name = choose("axis", axis[0], names)
    low, high = (expression(f"the range of {name}", end) for end in axis[1:])
    if not low < high or (name in ("dt", "dx") and low < 0):
        raise InputError(f"the range of {name} must rise, and steps cannot be negative")
    return sp.Symbol(name), low, high


def _column(scheme: Scheme, values: dict[sp.Symbol, sp.Expr]) -> tuple[list[tuple[float, float]], bool]:
    """The stable heights above the bottom of the map, and whether they are proved."""
    try:
        terms = {key: sp.expand(c) for key, c in substituted(entries(scheme), values).items()}
        stable = stable_set(terms, _height, time_order(scheme), _SECONDS)
    except ZeroDivisionError:  # every coefficient vanishes here
        return [], True
    ends = [[np.inf if end is None else float(end.value.approximate(24)) for end in span] for span in stable.spans]
    return [(low, high) for low, high in ends], not stable.doubt


def stability_map(
    ax: Axes,
    schemes: Sequence[Scheme],
    *,
    x: Axis | None = None,
    y: Axis | None = None,
    dx: Value = 1,
    dt: Value = None,
) -> Axes:
    """By default `x` is the one free parameter, or else dx, from 0 to 1, and `y` is dt."""
    if any(map(is_semi_discrete, schemes)):
        raise InputError("a stability map needs a stepper, as in --stepper rk4")
    free = {name for scheme in schemes for name in scheme.parameters}
    names = {"dt", "dx", *free}
    up, bottom, top = _read_axis(y or ("dt", 0, 1), names)
    across, left, right = _read_axis(
        x or (min(free - {up.name}, default="dx" if up != dx_symbol else "dt"), 0, 1), names
    )
    if across == up:
        raise InputError("the two axes need different names")
    if unset := (free | ({"dt"} if dt is None else set())) - {across.name, up.name}:
        raise InputError(f"the map needs a value for {min(unset)}, or an axis")
    fixed = {dx_symbol: positive("dx", dx), dt_symbol: None if dt is None else step_rule(dt, {})}
    fixed = {name: value for name, value in fixed.items() if name not in (across, up)}
    places = [left + (right - left) * sp.Rational(2 * k + 1, 2 * _COLUMNS) for k in range(_COLUMNS)]

    def values(place: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        axes = {across: place, up: bottom + _height}
        given = {name: value.xreplace({**fixed, **axes}) for name, value in fixed.items()} | axes
        return dict.fromkeys(WIDTHS, given[dx_symbol]) | given

    columns = [[_column(scheme, values(place)) for place in places] for scheme in schemes]
    finite = [end for column in columns for spans, _ in column for span in spans for end in span if 0 < end < np.inf]
    height = float(top - bottom) if y is not None or not finite else 2.5 * float(np.median(finite))
    edges, handles = np.linspace(float(left), float(right), _COLUMNS + 1), []
    for index, (scheme, column) in enumerate(zip(schemes, columns, strict=True)):
        style = {
            "facecolor": (COLOURS[index % len(COLOURS)], 0.4),
            "hatch": _HATCHES[index % len(_HATCHES)] if len(schemes) > 1 else "",
        }
        style |= {"edgecolor": COLOURS[index % len(COLOURS)], "linewidth": 1.0}
        for k in range(max(len(spans) for spans, _ in column)):
            ends = np.array([spans[k] if k < len(spans) else (np.nan, np.nan) for spans, _ in column])
            low, high = float(bottom) + np.repeat(np.minimum(ends, 1.05 * height), 2, axis=0).T
            ax.fill_between(np.repeat(edges, 2)[1:-1], low, high, **style)
        remark = "" if any(spans for spans, _ in column) else ": nowhere"
        remark += "" if all(proved for _, proved in column) else " (sampled, not proved)"
        handles.append(Patch(label=plain(scheme.name) + remark, **style))
    ax.set(xlim=(edges[0], edges[-1]), ylim=(float(bottom), float(bottom) + height))
    ax.legend(handles=handles, fontsize="small", loc="upper left")
    setting = "".join(f", {name} = {value}" for name, value in fixed.items())
    return finish(ax, plain(across.name), plain(up.name), plain(f"Strictly stable where shaded{setting}"), legend=False)
