"""Stability at sampled steps and modes: the fallback when exact analysis cannot finish. It proves nothing."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import acb, acb_poly

from ..algebra.balls import precision
from ..algebra.polynomials import Q, Ring, to_fmpq
from ..algebra.real_roots import Root
from .root_condition import End, Span

OCTAVES = 20
_EVEN_MODES = 80


class Depth(NamedTuple):
    bits: int
    #: Long waves are often the first to grow, so the modes crowd towards 0: phi = pi/2^k for these k.
    long_waves: tuple[int, ...]


_QUICK = Depth(400, tuple(range(7, 22)))
#: A high-order scheme can grow so slowly that only this shows it.
_DEEP = Depth(9000, (*range(7, 22, 2), *range(24, 130, 8)))


class Sampler:
    """Tests a table of polynomials in `variable` at rational values of it, in many digits."""

    def __init__(self, terms: Mapping[tuple[int, int], sp.Expr], variable: sp.Symbol, depth: Depth = _QUICK) -> None:
        self.terms, self.variable, self.depth = terms, variable, depth
        self.ring = Ring(terms.values(), (variable,))
        self.table = dict(zip(terms, self.ring.cleared(terms.values()), strict=True))
        self.constants = [to_fmpq(atom, depth.bits // 3) for atom in self.ring.atoms[1:]]
        self.modes = [Q(k, _EVEN_MODES) for k in range(_EVEN_MODES, -1, -1)] + [Q(1, 2**k) for k in depth.long_waves]

    @cached_property
    def _waves(self) -> list[acb]:
        return [acb(mode).exp_pi_i() for mode in self.modes]

    def _levels(self, t: Q) -> list[acb_poly]:
        """The coefficient of each power of z, as a polynomial in the shift."""
        levels, offsets = (range(min(indices), max(indices) + 1) for indices in zip(*self.table, strict=True))
        values = {key: poly(t, *self.constants) for key, poly in self.table.items()}
        return [acb_poly([acb(values.get((level, offset), 0)) for offset in offsets]) for level in levels]

    def holds_at(self, t: Q) -> bool:
        """Whether all roots lie in the unit disc at the sampled modes, but for what rounding explains."""
        with precision(self.depth.bits):
            radius = 1 + acb(2) ** -(self.depth.bits // 3)
            levels = [poly * radius**k for k, poly in enumerate(self._levels(t))]
            return all(_inside([poly(wave) for poly in levels]) for wave in reversed(self._waves))

    def largest_root(self, t: Q) -> float:
        """Over all modes, to about eight digits: the best samples are refined."""
        with precision(self.depth.bits):
            levels = self._levels(t)

            def radius(mode: float) -> float:
                row = [poly(acb(mode).exp_pi_i()) for poly in levels]
                monic = np.array([complex(c / row[-1]) for c in reversed(row)])
                return float(np.abs(np.roots(monic)).max(initial=0)) if np.isfinite(monic).all() else math.inf

            modes = sorted({*map(float, self.modes), *np.linspace(0, 1, 8 * levels[0].length() + 1)})
            radii, best = [radius(mode) for mode in modes], 0.0
            for k in np.argsort(radii)[-4:]:
                low, high = modes[max(k - 1, 0)], modes[min(k + 1, len(modes) - 1)]
                for _ in range(30):
                    left, right = (2 * low + high) / 3, (low + 2 * high) / 3
                    low, high = (left, high) if radius(left) < radius(right) else (low, right)
                best = max(best, radii[k], radius(low))
        return 1.0 if abs(best - 1) < 1e-14 else best

    def _scan(self) -> list[Span]:
        """Go through t by half octaves around its natural scale, and bisect each change of verdict."""
        scale = self._natural_scale()
        grid = [scale * Q(2) ** (k // 2) * (Q(3, 2) if k % 2 else 1) for k in range(-2 * OCTAVES, 2 * OCTAVES + 1)]
        verdicts = [self.holds_at(t) for t in grid]
        ends: list[End] = [End(Root.rational(Q(0)), False)] if verdicts[0] else []
        for k in range(len(grid) - 1):
            if verdicts[k] != verdicts[k + 1]:
                good, bad = (grid[k], grid[k + 1]) if verdicts[k] else (grid[k + 1], grid[k])
                for _ in range(20):
                    middle = (good + bad) / 2
                    good, bad = (middle, bad) if self.holds_at(middle) else (good, middle)
                ends.append(End(Root.rational(good), True, beyond=bad))
        return [Span(low, high) for low, high in zip(ends[::2], [*ends[1::2], None], strict=False)]

    def spans(self) -> list[Span]:
        """An end that moves when the digits and the wavelengths grow was made by the tolerance, not by the scheme."""
        spans, deep = self._scan(), Sampler(self.terms, self.variable, _DEEP)
        inside = [end.value.low for span in spans for end in span if end is not None and end.beyond is not None]
        return spans if all(map(deep.holds_at, inside)) else deep._scan()

    def _natural_scale(self) -> Q:
        """The power of two at which the lowest and highest powers of the variable weigh the same."""
        sizes: dict[int, int] = {}
        for poly in self.table.values():
            for powers, c in poly.terms():
                sizes[int(powers[0])] = max(sizes.get(int(powers[0]), 0), int(c.p).bit_length())
        low, high = min(sizes, default=0), max(sizes, default=0)
        return Q(2) ** math.floor((sizes.get(low, 0) - sizes.get(high, 0)) / max(high - low, 1))


def _inside(row: list[acb]) -> bool:
    """The Schur–Cohn test at one mode."""
    while len(row) > 1:
        if not abs(row[-1]).mid() > abs(row[0]).mid():
            return False
        ratio = row[0] / row[-1].conjugate()
        row = [(a - ratio * b.conjugate()).mid() for a, b in zip(row[1:], reversed(row[:-1]), strict=True)]
    return True
