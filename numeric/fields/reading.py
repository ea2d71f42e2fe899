"""Turn what users pass as the data of one unknown into parts."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from ...core.errors import InputError, shorten
from ...core.symbols import COORDINATES, rough, square, x
from ...symbolic.notation.parser import Parser, is_condition
from ...symbolic.notation.values import read
from ..data.evaluation import NOT_IN_NUMPY, lambdified, on_arrays
from ..data.features import switches
from ..data.function import Function
from ..data.initial import Data, from_expression
from ..fourier import Array
from .cubature import Integrand, OnPoints
from .data import Box, Given, Integrated, Line, Part, Products
from .series import Place

_MOST_PRODUCTS = 32
_unit = sp.Symbol("I", real=True)


def as_parts(data: Data, box: Box, place: Place, what: str, *, real: bool) -> list[Part]:
    if isinstance(data, (str, sp.Basic, int, float, complex)):
        expr = _expression(data, box, what)
        if real and expr.has(sp.I):
            raise InputError(f"{what} is complex, but the scheme is real")
        return [part for weight, side in _real_and_imaginary(expr) if side != 0 for part in _parts(side, weight, box)]
    if callable(data):
        sides = [(1, np.real)] if real else [(1, np.real), (1j, np.imag)]
        return [
            _from_callable(data, partial(_checked, side=side, what=what, real=real), weight, box)
            for weight, side in sides
        ]
    try:
        values = np.asarray(data)
        if values.dtype.kind not in ("biufO" if real else "biufcO") or np.ma.is_masked(data):
            raise TypeError
        values = values.astype(float if real else complex, copy=False)
    except (TypeError, ValueError):
        kind = "real numbers" if real else "numbers"
        raise InputError(f"{what} must be {kind} without gaps, an expression or a callable") from None
    if values.ndim != len(place) or not values.size:
        raise InputError(f"{what} must be a non-empty {len(place)}-D array, not one of shape {values.shape}")
    return [Given(values, box, place)]


def _expression(data: Data, box: Box, what: str) -> sp.Expr:
    axes = COORDINATES[: len(box.lengths)]
    names = {axis.name: axis for axis in axes} | {"L": box.lengths[0], "e": sp.E, "E": sp.E, "I": _unit, "i": _unit}
    names |= {f"L{axis}": length for axis, length in zip(axes, box.lengths, strict=True)}
    data = sp.S(data) if isinstance(data, complex) else data
    value = read(what, data.xreplace({sp.I: _unit}) if isinstance(data, sp.Basic) else data, names)
    if not isinstance(value, sp.Expr) and not is_condition(value):
        raise InputError(f"{what} must be an expression in {', '.join(map(str, axes))}, not {shorten(value)}")
    if is_condition(value) and isinstance(value, sp.And):  # a rectangle is a product
        return sp.Mul(*(Parser.number({None: side})[None] for side in value.args))
    try:
        return Parser.number({None: value})[None].xreplace({_unit: sp.I})
    except TypeError:
        raise InputError(f"{what} compares numbers that are not real") from None


def _real_and_imaginary(expr: sp.Expr) -> list[tuple[complex, sp.Expr]]:
    if not expr.has(sp.I):
        return [(1, expr)]
    hidden = {part: sp.Dummy(real=True) for part in expr.atoms(square, rough, sp.Piecewise) if not part.has(sp.I)}
    sides = expr.xreplace(hidden).as_real_imag()
    return [
        (weight, side.xreplace({v: k for k, v in hidden.items()})) for weight, side in zip((1, 1j), sides, strict=True)
    ]


def _axes(expr: sp.Expr) -> tuple[int, ...]:
    along_x = any(len(call.args) == 1 for call in expr.atoms(square, rough))
    return tuple(k for k, axis in enumerate(COORDINATES) if expr.has(axis) or (along_x and not k))


def _factors(term: sp.Expr) -> Iterator[sp.Expr]:
    """With each exponential parted by axis. Parting it further could overflow."""
    for factor in sp.Mul.make_args(term):
        groups: dict[tuple[int, ...], sp.Expr] = {}
        if isinstance(factor, sp.exp) and len(_axes(factor)) > 1:
            constant, inner = factor.args[0].as_independent(*COORDINATES, as_Add=False)
            for part in sp.Add.make_args(inner):
                groups[_axes(part)] = groups.get(_axes(part), sp.S.Zero) + constant * part
        yield from map(sp.exp, groups.values()) if groups else [factor]


def _terms(expr: sp.Expr) -> list[sp.Expr]:
    """Sums that mix the axes are multiplied out, and so are sines of such sums, while that stays short."""
    if len(_axes(expr)) < 2:
        return [expr]
    if expr.is_Add:
        return [term for part in expr.args for term in _terms(part)]
    if isinstance(expr, (sp.sin, sp.cos)):
        first, rest = sp.expand_mul(expr.args[0]).as_independent(COORDINATES[_axes(expr)[-1]], as_Add=True)
        if _axes(first) and len(_axes(rest)) == 1:
            sine = isinstance(expr, sp.sin)
            return _terms(expr.func(first) * sp.cos(rest) + (sp.cos(first) if sine else -sp.sin(first)) * sp.sin(rest))
    terms: list[sp.Expr] = [sp.S.One]
    for factor in expr.args if expr.is_Mul else ():
        terms = [term * part for term in terms for part in _terms(factor)][: _MOST_PRODUCTS + 1]
    return terms if expr.is_Mul and len(terms) <= _MOST_PRODUCTS else [expr]


def _parts(expr: sp.Expr, weight: complex, box: Box) -> Iterator[Part]:
    products: dict[tuple[int, ...], list[tuple[complex, dict[int, Line]]]] = {}
    rest = sp.S.Zero
    for term in _terms(expr):
        groups: dict[tuple[int, ...], sp.Expr] = {}
        for factor in _factors(term):
            groups[_axes(factor)] = groups.get(_axes(factor), sp.S.One) * factor
        if max(map(len, groups)) > 1:
            rest += term
            continue
        constant = weight * float(groups.pop((), 1))
        lines = {axis: _line(factor, axis, box) for (axis,), factor in sorted(groups.items())}
        products.setdefault(tuple(lines), []).append((constant, lines))
    yield from (Products(terms, box) for terms in products.values())
    if rest.has(square, rough):
        raise InputError(f"square and rough can only be added, and multiplied along other axes: {shorten(rest)}")
    if rest != 0:
        axes = _axes(rest)
        surfaces = [sp.sin(sp.pi * inner) if periodic else inner for inner, periodic in dict.fromkeys(switches(rest))]
        function, *others = (_on_points(one, axes) for one in (rest, *surfaces))
        yield Integrated(Integrand(_checked(function, np.real, "the data", real=True), others), weight, axes, box)


def _line(expr: sp.Expr, axis: int, box: Box) -> Line:
    expr = expr.xreplace({COORDINATES[axis]: x})
    source = from_expression(expr, box.lengths[axis], box.origins[axis])
    return Line(source, None if expr.has(square, rough) else lambdified(expr))


def _on_points(expr: sp.Expr, axes: Sequence[int]) -> OnPoints:
    function = sp.lambdify([COORDINATES[axis] for axis in axes], expr, [NOT_IN_NUMPY, "numpy"])
    return lambda *points: function(*np.broadcast_arrays(*points))


def _checked(function: Callable[..., Any], side: Callable[[Any], Any], what: str, *, real: bool) -> OnPoints:
    def checked(*points: Array) -> Array:
        values = np.asarray(function(*(np.array(axis)[()] for axis in np.broadcast_arrays(*points))))
        if values.dtype.kind not in ("biuf" if real else "biufc"):
            raise InputError(f"{what} must give one {'real ' if real else ''}number for each point")
        if not np.isfinite(values).all():
            raise InputError(f"{what} is not finite everywhere in the domain")
        return side(values).astype(float)

    return checked


def _point_by_point(function: OnPoints, *points: Array) -> Array:
    return np.array(list(map(function, *(axis.ravel().tolist() for axis in points)))).reshape(points[0].shape)


def _from_callable(
    function: Callable[..., Any], checked: Callable[[OnPoints], OnPoints], weight: complex, box: Box
) -> Part:
    lengths, origins = (np.array(numbers, float)[:, None] for numbers in box)
    probes = origins + lengths * (np.outer([0.618034, 0.414214, 0.732051][: len(lengths)], np.arange(1, 24)) % 1)
    if len(lengths) == 1:
        line = checked(on_arrays(function, np.sort(probes[0])))
        return Products([(weight, {0: Line(Function(line, box.lengths[0], box.origins[0]), line)})], box)
    try:
        apart = np.array([function(*point) for point in probes.T])
    except TypeError as error:
        raise InputError(f"the callable must take {len(lengths)} coordinates: {shorten(error)}") from None
    try:
        on_arrays_too = np.allclose(function(*probes), apart)
    except (TypeError, ValueError):
        on_arrays_too = False
    function = function if on_arrays_too else partial(_point_by_point, function)
    return Integrated(Integrand(checked(function), None), weight, range(len(lengths)), box)
