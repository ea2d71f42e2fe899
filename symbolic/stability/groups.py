"""Find the one dimensionless group that a scheme depends on, if there is one."""

import math
from dataclasses import dataclass, field
from functools import cache, lru_cache
from operator import mul

import sympy as sp

from ...core.symbols import STEPS, dt, dx
from ..algebra.polynomials import Q, Ring
from ..schemes.model import Scheme, entries, given_values, with_symbols
from ..schemes.pencil import Terms

#: The group, as a variable.
g = sp.Dummy("g")
Vector = tuple[int, ...]


@dataclass(frozen=True)
class Group:
    """The scheme's `terms` are polynomials in g = pivot^power · rest. The pivot is dt if the group holds it."""

    pivot: sp.Symbol
    power: int
    rest: sp.Expr
    terms: Terms = field(hash=False)

    @property
    def expr(self) -> sp.Expr:
        return self.pivot**self.power * self.rest

    @property
    def signed(self) -> bool:
        """Whether some values of the parameters make the group negative."""
        return any(b.is_Symbol and b not in STEPS and k % 2 for b, k in self.expr.as_powers_dict().items())


def single_group(scheme: Scheme) -> Group | None:
    """The group, such as a·dt/dx; None if there are several."""
    # Equal schemes may have come from different values, so these belong in the cache's key.
    return _search(scheme, tuple(given_values(scheme).values()))


@lru_cache(maxsize=64)
def _search(scheme: Scheme, values: tuple[sp.Expr, ...]) -> Group | None:
    ring = Ring(entries(scheme).values(), (dt, dx))
    for number in [*values, *ring.atoms] if ring.irrational else ():
        if number.is_number and number.is_real and not number.is_Rational:
            for scale in (abs(number), 1 / abs(number)):  # the group may absorb it, as sqrt(2)·dt/dx does
                scaled = with_symbols(scheme, {dt: dt / scale})
                if not (rational := Ring(entries(scaled).values(), (dt, dx))).irrational:
                    return _on_a_line(scaled, rational, scale)
    return _on_a_line(scheme, ring, sp.S.One)


def minus(a: Vector, b: Vector) -> Vector:
    return tuple(x - y for x, y in zip(a, b, strict=True))


def balanced(vectors: dict[tuple[int, ...], list[Vector]], *, by_column: bool) -> dict[tuple[int, ...], list[Vector]]:
    """Each equation may be multiplied by a monomial; and `by_column`, each unknown too, as a change of units does."""
    zero = (0,) * len(next(iter(vectors.values()))[0])
    rows: dict[int, Vector] = {}
    units: dict[int, Vector] = {} if by_column else {key[1]: zero for key in vectors}
    keys = sorted(vectors, key=lambda key: (key[0] != key[1], -key[2]))
    while pending := [key for key in keys if key[0] not in rows or key[1] not in units]:
        key = next((key for key in pending if key[0] in rows or key[1] in units), pending[0])
        if key[0] in rows:
            units[key[1]] = minus(vectors[key][0], rows[key[0]])
        else:
            rows[key[0]] = minus(vectors[key][0], units.setdefault(key[1], zero))
    return {key: [minus(minus(v, rows[key[0]]), units[key[1]]) for v in one] for key, one in vectors.items()}


def oriented(group: Vector, vectors: dict[tuple[int, ...], list[Vector]]) -> Vector:
    """A group without dt, or its inverse: the one whose zero uncouples the cells, as k/h² does and not h²/k."""
    if group[0] or min(group) >= 0:
        return group
    powers = [(sum(map(mul, group, vector)), key[3:]) for key, one in vectors.items() for vector in one]
    low, high = (len({cell for power, cell in powers if power == end(powers)[0]}) for end in (min, max))
    return group if low <= high else tuple(-k for k in group)


def _on_a_line(scheme: Scheme, ring: Ring, dt_scale: sp.Expr) -> Group | None:
    """There is one group when the exponent vectors of all monomials lie on a line."""
    symbols = [k for k, atom in enumerate(ring.atoms) if atom.is_Symbol]
    table = {key: list(ring.poly(c).terms()) for key, c in entries(scheme).items()}
    exponents = {key: [tuple(int(powers[k]) for k in symbols) for powers, _ in terms] for key, terms in table.items()}
    for by_column in (False, True):
        vectors = balanced(exponents, by_column=by_column)
        step = max(max(v, tuple(-k for k in v)) for one in vectors.values() for v in one)
        if not any(step):
            return Group(dt, 1, 1 / dx, _in_g(ring, table, vectors, 0, 1))
        step = oriented(tuple(k // math.gcd(*step) for k in step), vectors)
        index = next(i for i, k in enumerate(step) if k > 0)
        if all(v == tuple(v[index] // step[index] * k for k in step) for one in vectors.values() for v in one):
            rest = sp.Mul(
                *(ring.atoms[i] ** k for place, (i, k) in enumerate(zip(symbols, step, strict=True)) if place != index)
            )
            terms = _in_g(ring, table, vectors, index, step[index])
            return Group(ring.atoms[symbols[index]], step[index], rest * dt_scale ** step[0], terms)
    return None


def _in_g(ring: Ring, table: dict, vectors: dict[tuple[int, ...], list[Vector]], index: int, unit: int) -> Terms:
    lowest = {row: min(v[index] for key, one in vectors.items() if key[0] == row for v in one) for row, *_ in vectors}
    g_to_the = cache(lambda power: [g**power] if power else [])

    def term(powers: Vector, c: Q, power: int) -> sp.Expr:
        numbers = [atom ** int(k) for atom, k in zip(ring.atoms, powers, strict=False) if k and atom.is_number]
        # Already in lowest terms; SymPy's own tidying would take longer than the stability analysis.
        return sp.Mul(int(c), *numbers, *g_to_the(power), evaluate=False)

    return {
        key: sp.Add(
            *(term(p, c, (v[index] - lowest[key[0]]) // unit) for (p, c), v in zip(terms, vectors[key], strict=True)),
            evaluate=False,
        )
        for key, terms in table.items()
    }
