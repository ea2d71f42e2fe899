"""Finite-difference stencils for one derivative: upwind, central, or on given offsets."""

import re
from typing import Any

import sympy as sp

from ...core import limits
from ...core.errors import InputError, shorten, unknown
from ...core.symbols import assume_positive, dx
from ..notation.values import integer, listed


def difference(space: Any, order: int, coefficient: sp.Expr) -> dict[int, sp.Expr]:
    """Weights, by offset, for the term coefficient·∂x^order u on the left of u_t + … = 0.

    >>> difference("upwind2", 1, sp.S.One)
    {-2: 1/(2*dx), -1: -2/dx, 0: 3/(2*dx)}
    """
    offsets = _offsets(space, order, coefficient)
    limits.check("the stencil's width", offsets[-1] - offsets[0] + 1, limits.STENCIL_WIDTH)
    if len(offsets) <= order:
        raise InputError(f"a derivative of order {order} needs at least {order + 1} offsets")
    weights = sp.finite_diff_weights(order, [sp.Integer(k) for k in offsets], 0)[order][-1]
    return {offset: weight / dx**order for offset, weight in zip(offsets, weights, strict=True)}


def _offsets(space: Any, order: int, coefficient: sp.Expr) -> list[int]:
    if isinstance(space, str) and space[:1].isalpha():
        match = re.fullmatch(r"(upwind|central)([1-9][0-9]{0,5})", space)
        if match is None:
            raise unknown("stencil", space, ["upwind1", "upwind3", "upwind5", "central2", "central4"])
        accuracy = int(match[2])
        limits.check("the stencil's width", accuracy + order - 1, limits.STENCIL_WIDTH)
        if match[1] == "central" and accuracy % 2:
            raise InputError(f"central stencils have even order; try central{accuracy + 1}")
        if match[1] == "central" or order % 2 == 0:  # an even derivative has no upwind side
            reach = (order - 1) // 2 + (accuracy + 1) // 2
            return list(range(-reach, reach + 1))
        points = order + accuracy
        behind = (points + 1) // 2
        side = _upwind_side(order, coefficient)
        return sorted(side * k for k in range(-behind, points - behind))
    items = space.split(",") if isinstance(space, str) else listed(space)
    offsets = sorted(integer("an offset", item, -limits.STENCIL_WIDTH) for item in items)
    if not offsets or len(set(offsets)) < len(offsets):
        raise InputError(f"the offsets must be distinct whole numbers, not {shorten(space)}")
    return offsets


def _upwind_side(order: int, coefficient: sp.Expr) -> int:
    """+1 where the backward-leaning stencil is the dissipative one: the side flips with p = (order-1)/2."""
    signed = assume_positive(coefficient) * (-1) ** (order // 2)
    if not (signed.is_positive or signed.is_negative):
        raise InputError(f"the upwind side depends on the sign of {shorten(coefficient)}; give it a value")
    return 1 if signed.is_positive else -1
