"""All the dimensionless groups of a scheme, and the letters that a textbook would give them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations

import sympy as sp
from flint import fmpq_mat

from ...core.markup import Formula
from ...core.symbols import STEPS, WIDTHS, dt, dx
from ...core.textbook import Textbook
from ..algebra.polynomials import Ring
from ..schemes.model import Scheme, entries, given_values, symbols_in, with_entries
from ..schemes.pencil import Terms
from ..stability.groups import Vector, balanced, minus, oriented

#: By the power of the cell width: a Courant number, a diffusion number, and any other.
_LETTERS = {1: ("c", "C", "sigma"), 2: ("d", "r", "mu")}
_OTHERS = ("r", "mu", "sigma")


@dataclass(frozen=True)
class Groups:
    scheme: Scheme
    #: Each group's symbol, with what it stands for. A free weight, such as theta, stands for itself.
    meanings: dict[sp.Symbol, sp.Expr]
    #: The coefficients in those symbols; `rescaled` if that took a change of the unknowns' units.
    terms: Terms
    rescaled: bool

    @cached_property
    def in_groups(self) -> Scheme:
        return with_entries(self.scheme, self.terms)

    @property
    def definitions(self) -> Formula:
        named = ((symbol, meaning) for symbol, meaning in self.meanings.items() if symbol != meaning)
        return Formula(", ").join([Formula(Textbook(symbol), " = ", Textbook(meaning)) for symbol, meaning in named])

    @cached_property
    def substitution(self) -> dict[sp.Expr, sp.Expr]:
        """Values that turn a function of the groups into one of their letters; none if that needs roots."""
        values: dict[sp.Expr, sp.Expr] = {}
        for letter, meaning in self.meanings.items():
            if letter != meaning:
                powers = (meaning := meaning.xreplace(values)).as_powers_dict()
                free = [base for base, k in powers.items() if abs(k) == 1 and base not in self.meanings]
                if not free:
                    return {}
                pivot = min(free, key=lambda base: (base != dt, str(base)))
                solved = {pivot: pivot * (letter / meaning) ** powers[pivot]}
                values = {key: value.xreplace(solved) for key, value in values.items()} | solved
        ones = dict.fromkeys(symbols_in(self.scheme) - set(self.meanings), sp.S.One)
        return ones | {key: value.xreplace(ones) for key, value in values.items()}

    def without_dt(self, expr: sp.Expr) -> sp.Expr:
        """With dt written as the one group that holds it. A single term keeps its dt, which shows the order in time."""
        timed = [(symbol, meaning) for symbol, meaning in self.meanings.items() if meaning.has(dt)]
        if len(timed) != 1 or (timed[0][1] / dt).has(dt) or not any(total.has(dt) for total in expr.atoms(sp.Add)):
            return expr
        symbol, meaning = timed[0]
        return sp.factor(expr.xreplace({dt: symbol * dt / meaning}))


def _basis(vectors: Sequence[Vector], symbols: Sequence[sp.Expr]) -> list[Vector]:
    """Weights first, then groups of the first power in dt; each as simple as can be."""

    def primitive(vector: Vector) -> Vector:
        return tuple(k // math.gcd(*vector) for k in max(vector, tuple(-k for k in vector)))

    lowest = min(vector[0] for vector in vectors)
    # The ratios that the terms of first order in dt have to those without it.
    own = {minus(a, b) for a in vectors for b in vectors if (a[0], b[0]) == (lowest + 1, lowest)}

    def rank(vector: Vector) -> tuple[int, ...]:
        steps = [k for k, symbol in zip(vector, symbols, strict=True) if symbol in STEPS]
        others = [k for k, symbol in zip(vector, symbols, strict=True) if symbol not in STEPS]
        kind = 0 if not any(steps) else 1 if vector in own else 2 if vector[0] == 1 else 3
        return kind, sum(map(abs, others)), sum(map(abs, steps)), *(-abs(k) for k in vector)

    simplest = sorted(vectors, key=lambda vector: sum(map(abs, vector)))[:60]
    gaps = [*vectors, *(minus(a, b) for a, b in combinations(simplest, 2))]
    basis: list[Vector] = []
    for vector in sorted({primitive(gap) for gap in gaps if any(gap)}, key=rank):
        if fmpq_mat([*map(list, basis), list(vector)]).rank() > len(basis):
            basis.append(vector)
    return sorted(basis, key=lambda vector: (rank(vector)[0] == 0, rank(vector)[2:]))


def _coordinates(vectors: Sequence[Vector], basis: list[Vector]) -> dict[Vector, Vector] | None:
    if not basis:
        return dict.fromkeys(vectors, ())
    solved = fmpq_mat([list(vector) for vector in (*basis, *vectors)]).transpose().rref()[0]
    columns = {vector: [solved[k, len(basis) + i] for k in range(len(basis))] for i, vector in enumerate(vectors)}
    whole = all(c.q == 1 for column in columns.values() for c in column)
    return {vector: tuple(int(c.p) for c in column) for vector, column in columns.items()} if whole else None


def _names(scheme: Scheme, meanings: Sequence[sp.Expr]) -> Iterator[sp.Symbol]:
    own = {value: name for name, value in given_values(scheme).items()}
    taken = {*scheme.parameters, *scheme.unknowns, *given_values(scheme)}
    axes = [[width for width in WIDTHS if meaning.has(width)] for meaning in meanings]
    several = len({width for widths in axes for width in widths}) > 1
    for meaning, widths in zip(meanings, axes, strict=True):
        power = -sum(int(meaning.as_powers_dict()[width]) for width in widths)
        suffix = "_" + "".join(width.name[1] for width in widths) if several and widths else ""
        letters = _LETTERS.get(power, _OTHERS)
        choices = [letter + suffix for letter in letters] + [f"{letters[0]}{k}" for k in range(1, len(meanings) + 20)]
        name = str(meaning) if meaning.is_Symbol and meaning != dt else own.get(meaning)
        name = name or next(choice for choice in choices if choice not in taken)
        taken.add(name)
        yield sp.Symbol(name)


def groups_of(scheme: Scheme) -> Groups:
    # Equal schemes may have other names for their groups.
    return _groups(scheme, tuple(given_values(scheme).items()), scheme.unknowns)


@lru_cache(maxsize=64)
def _groups(scheme: Scheme, *_: object) -> Groups:
    """The exponents of the coefficients' monomials span a lattice, and the groups are a basis of it."""
    ring = Ring(entries(scheme).values(), (dt, dx))
    places = [k for k, atom in enumerate(ring.atoms) if atom.is_Symbol]
    symbols = [ring.atoms[k] for k in places]
    table = {key: list(ring.poly(c).terms()) for key, c in entries(scheme).items()}
    exponents = {key: [tuple(int(powers[k]) for k in places) for powers, _ in terms] for key, terms in table.items()}
    options = []
    for by_column in (False, True) if len(scheme.unknowns) > 1 else (False,):
        vectors = balanced(exponents, by_column=by_column)
        distinct = sorted({vector for one in vectors.values() for vector in one})
        basis = [oriented(vector, vectors) for vector in _basis(distinct, symbols)]
        if (coordinates := _coordinates(distinct, basis)) is None:  # then each symbol is a group of its own
            basis = [tuple(int(i == k) for i in range(len(places))) for k in range(len(places))]
            coordinates = {vector: vector for vector in distinct}
        options.append((len(basis), by_column, basis, vectors, coordinates))
    _, rescaled, basis, vectors, coordinates = min(options, key=lambda option: option[:2])
    meanings = [sp.Mul(*map(pow, symbols, vector)) for vector in basis]
    names = list(_names(scheme, meanings))

    def term(powers: Vector, c: object, vector: Vector) -> sp.Expr:
        numbers = (atom ** int(k) for atom, k in zip(ring.atoms, powers, strict=False) if atom.is_number)
        return sp.Mul(sp.Rational(str(c)), *numbers, *map(pow, names, coordinates[vector]))

    terms = {key: sp.Add(*(term(p, c, v) for (p, c), v in zip(table[key], vectors[key], strict=True))) for key in table}
    return Groups(scheme, dict(zip(names, meanings, strict=True)), terms, rescaled)
