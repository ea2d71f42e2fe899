"""The fallback when exact analysis cannot finish: stability at sampled steps and modes. It proves nothing."""

import math
from collections.abc import Mapping

import flint
import sympy as sp
from flint import acb

from ..algebra.balls import precision
from ..algebra.polynomials import Q, Ring, to_fmpq
from ..algebra.real_roots import Root
from .root_condition import End, Span

MODES = 96
OCTAVES = 20
_BITS = 400


class Sampler:
    """Tests a table of polynomials in `variable` at rational values of it, in 400-bit arithmetic."""

    def __init__(self, terms: Mapping[tuple[int, int], sp.Expr], variable: sp.Symbol) -> None:
        self.ring = Ring(terms.values(), (variable,))
        self.table = dict(zip(terms, self.ring.cleared(terms.values()), strict=True))
        self.constants = [to_fmpq(atom, 130) for atom in self.ring.atoms[1:]]
        # Long waves are often the first to grow, so the modes crowd towards phi = 0.
        self.modes = [Q(k, MODES - 16) for k in range(MODES - 16, -1, -1)] + [Q(1, 2**k) for k in range(7, 22)]

    def holds_at(self, t: Q) -> bool:
        """Whether all roots lie within 1 + 2^-130 at the sampled modes."""
        levels, offsets = zip(*self.table, strict=True)
        values = {key: poly(t, *self.constants) for key, poly in self.table.items()}
        with precision(_BITS):
            radius = 1 + acb(2) ** -130
            polys = [
                flint.acb_poly([acb(values.get((b, a), 0)) * radius**b for a in range(min(offsets), max(offsets) + 1)])
                for b in range(min(levels), max(levels) + 1)
            ]
            waves = (acb(mode).exp_pi_i() for mode in self.modes)
            return all(_inside([poly(wave) for poly in polys]) for wave in waves)

    def spans(self, scale: Q) -> list[Span]:
        """Scan t by half octaves around `scale`, and bisect each change of verdict."""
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

    def natural_scale(self) -> Q:
        """The power of two at which the lowest and highest powers of the variable weigh the same."""
        sizes: dict[int, int] = {}
        for poly in self.table.values():
            for powers, c in poly.terms():
                sizes[int(powers[0])] = max(sizes.get(int(powers[0]), 0), int(c.p).bit_length())
        low, high = min(sizes), max(sizes)
        return Q(2) ** math.floor((sizes[low] - sizes[high]) / max(high - low, 1))


def _inside(row: list[acb]) -> bool:
    """The Schur–Cohn test at one mode."""
    while len(row) > 1:
        if not abs(row[-1]).mid() > abs(row[0]).mid():
            return False
        ratio = row[0] / row[-1].conjugate()
        row = [(a - ratio * b.conjugate()).mid() for a, b in zip(row[1:], reversed(row[:-1]), strict=True)]
    return True
