"""Read a scheme, written in grid values, or a PDE, written in derivatives, into a table of coefficients."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import sympy as sp

from ...core import limits
from ...core.errors import InputError, shorten
from .operators import LETTERS, Terms, apply_operators
from .parser import Form, Parser, add, scaled
from .tokens import Token
from .values import resolved, with_values

_SPACE, _TIME = ("j", "i", "m"), "n"
_RESERVED = {
    **dict.fromkeys(("x", "t", "j", "n", "y"), "makes a variable coefficient; only constant ones are supported"),
    **dict.fromkeys(("i", "I"), "makes a complex or variable coefficient; only real constants are supported"),
    **dict.fromkeys(("dy", "dz"), "belongs to a second space dimension; only one is supported"),
    **dict.fromkeys(("phi", "xi", "z"), "is reserved for results; give the parameter another name"),
}


@dataclass(frozen=True, kw_only=True)
class Sides:
    """How an equation was arranged, which says which way it marches."""

    earliest_on_the_left: bool
    #: Whether the right side, unlike the left, is a single grid value.
    solved_on_the_right: bool


@dataclass(frozen=True, kw_only=True)
class Equation:
    #: Coefficients, keyed by (level, offset).
    terms: Terms
    #: The parameter names met, and the values that the text itself declares.
    used: set[str]
    declared: dict[str, Any]
    sides: Sides
    notes: list[str]


class _EquationParser(Parser):
    """What schemes and PDEs share: two sides, one unknown and constant coefficients."""

    example = ""

    def __init__(self, text: str, values: Mapping[str, Any]) -> None:
        super().__init__(text, values, free=True)
        self.unknown: Token | None = None
        self.unknown_term = ""
        self.left: Form = {}
        self.right: Form = {}
        self.declared = self._declarations()

    def _declarations(self) -> dict[str, Any]:
        """Read and remove a closing `where h = dx, tau = dt`."""
        start = next((k for k, token in enumerate(self.tokens) if token.text in ("where", "with")), None)
        declared: dict[str, Any] = {}
        if start is None:
            return declared
        self.position = start
        while self.accept("where", "with", ",", "and"):
            first = self.token
            name = self.scalar(self.atom(), first)
            if not isinstance(name, sp.Symbol) or name.name in ("dx", "dt"):
                raise self.error("expected a parameter that has no value yet", first)
            self.expect("=")
            declared[name.name] = self.scalar(self.sum(), first)
        self.finish()
        declared = resolved(declared)
        self.names = {key: with_values(value, declared) for key, value in self.names.items()} | declared
        end = start - (start > 0 and self.tokens[start - 1].text in (",", ";"))
        self.tokens[end:] = [self.tokens[-1]]
        self.position = 0
        return declared

    def equation(self) -> Terms:
        self.left = self.number(self.sum())
        if self.accept("="):
            self.right = self.number(self.sum())
        form = add([self.left, scaled(self.right, sp.S.NegativeOne)])
        if self.token.text in (",", ";", "="):
            raise self.error("expected one equation in one unknown; systems are not supported")
        self.finish()
        source = form.pop(None, 0)
        if not form:
            raise InputError(f"the equation holds no unknown, such as {self.example}")
        if source != 0:
            raise InputError(f"the term '{shorten(source)}' holds no unknown; sources are not supported")
        return {key: value for key, value in form.items() if key is not None}

    def term(self, token: Token, key: tuple[int, int]) -> Form:
        if self.unknown is None:
            self.unknown, self.unknown_term = token, self.since(token)
        elif token.text != self.unknown.text:
            both = f"'{self.unknown_term}' and '{self.since(token)}'"
            raise self.error(f"{both} are several unknowns or a variable coefficient; neither is supported", token)
        return {key: sp.S.One}

    def coefficient(self, token: Token) -> Form:
        start = self.position
        if token.text in _RESERVED and self.token.text != "_":
            raise self.error(f"'{token.text}' {_RESERVED[token.text]}", token)
        value = super().name(token)
        if self.token.text == "(" and self.token.start == token.end and token.text not in ("dx", "dt"):
            after = self.position
            inside = [part.text for part in self.script()]
            if inside in (["x"], ["t"], ["j"], ["x", ",", "t"]):
                raise self.error(f"'{self.since(token)}' {_RESERVED['x']}", token)
            if self._is_single_unknown(inside) and after == start:
                raise self.error(f"'{self.since(token)}' looks nonlinear; for a product write '*'", token)
            self.position = after
        return value

    @staticmethod
    def _is_single_unknown(texts: list[str]) -> bool:
        """Whether the tokens are one name with its indices, as in the argument of a flux f(u[j,n])."""
        depth, outside = 0, []
        for text in texts:
            depth -= text in ")]}"
            if not depth:
                outside.append(text)
            depth += text in "([{"
        return not {"+", "-", "*", "/"} & set(outside) and (outside == ["u"] or _TIME in texts)


class _SchemeParser(_EquationParser):
    example = "u[j,n+1]"
    space_index = ""

    def __init__(self, text: str, values: Mapping[str, Any]) -> None:
        #: Names that stand before a `*`, and so are no operators.
        self.starred: set[str] = set()
        super().__init__(text, values)

    def _operator(self, token: Token) -> Form | None:
        """A name such as D_+ or delta^2_x with its scripts, which `operators` will judge."""
        start, scripts = self.position, {}
        while (mark := self.accept("_", "^")) and mark not in scripts:
            alone = self.token.text in ("+", "-") and self.tokens[self.position + 1].kind != "number"
            scripts[mark] = self.accept("+", "-") if alone else "".join(part.text for part in self.script())
        below, above = scripts.get("_", ""), scripts.get("^", "")
        power = int(above) if re.fullmatch(r"[1-9]", above) else 1
        if not above.isdigit() or above == "0":
            below = above + below
        below = re.sub(r"^([xt]+)([-+])$", r"\2\1", below)
        name = f"{token.text}_{below}" if below else token.text
        if name in self.names or len(above) > 1 or not re.fullmatch(r"[-+0]?(x*|t*)0?", below):
            self.position = start
            return None
        self.used.add(name)
        if self.token.text == "*":
            self.starred.add(name)
        return {None: sp.Symbol(name) ** power}

    def name(self, token: Token) -> Form:
        if token.text in LETTERS and self.token.text not in ("[", "(") and (operator := self._operator(token)):
            return operator
        start = self.position
        groups = self._index_groups()
        letters = {part.text for group in groups for part in group if part.kind == "name"}
        opening = self.tokens[start].text
        if opening in ("[", "("):
            # Brackets that hold grid values only group them: a[u[j,n] - u[j-1,n]] is a product.
            parts = [part for group in groups for part in group]
            flat = not any(b.text in "[_{" or (b.text == "(" and a.kind == "name") for a, b in pairwise(parts))
            indexed = flat and (bool(letters & {*_SPACE, _TIME}) if opening == "[" else _TIME in letters)
        else:
            indexed = bool(letters & {"j", "i", _TIME})
        if indexed:
            return self.term(token, self._indices(token, groups))
        if token.text == "u" or (self.unknown and token.text == self.unknown.text):
            raise self.error("a grid value is written like u[j+1,n]; a PDE needs a stencil and a stepper", token)
        self.position = start
        return self.coefficient(token)

    def _index_groups(self) -> list[list[Token]]:
        groups: list[list[Token]] = []
        if self.token.text == "(":
            return [self.script()]
        while self.token.text == "[" and (not groups or self.tokens[self.position + 1].text in (*_SPACE, _TIME)):
            groups.append(self.script())
        scripts = ["_", "^"] if not groups else []
        while mark := self.accept(*scripts):
            scripts.remove(mark)
            groups.append(self.script())
        return groups

    def _indices(self, token: Token, groups: list[list[Token]]) -> tuple[int, int]:
        term = self.since(token)
        indices = ",".join(" ".join(part.text for part in group) for group in groups).split(",")
        if len(indices) > 2:
            raise self.error(f"'{term}' has more than one space dimension; only one is supported", token)
        if len(indices) < 2:
            raise self.error(f"'{term}' needs two indices; as a variable coefficient it is not supported", token)
        shifts: dict[str, int] = {}
        for index in indices:
            parser = Parser(index, self.names | {s: sp.Symbol(s) for s in (*_SPACE, _TIME)}, free=True)
            try:
                shift, letter = parser.number(parser.sum())[None].as_coeff_Add()
                parser.finish()
            except InputError:
                shift = letter = sp.nan
            self.used |= parser.used - {*_SPACE, _TIME}
            if not (letter.is_Symbol and shift.is_Integer):
                raise self.error(f"each index of '{term}' must be a letter plus a whole number", token)
            shifts[letter.name] = int(shift)
        level = shifts.pop(_TIME, None)
        letter = next(iter(shifts), "")
        if level is None or letter not in _SPACE or self.space_index not in ("", letter):
            raise self.error(f"'{term}' must use n for time and one of j, i, m for space throughout", token)
        self.space_index = letter
        limits.check("a space offset", abs(shifts[letter]), limits.STENCIL_WIDTH)
        limits.check("a time offset", abs(level), limits.TIME_LEVELS)
        return level, shifts[letter]


class _PdeParser(_EquationParser):
    example = "u_t"

    def name(self, token: Token) -> Form:
        start = self.position
        by = "".join(part.text for part in self.script()) if self.accept("_") else ""
        if by and set(by) <= set("txyz"):
            if set(by) & set("yz"):
                raise self.error(f"'{self.since(token)}' has a second space dimension; only one is supported", token)
            limits.check("the order of a derivative", len(by), limits.DERIVATIVE)
            return self.term(token, (by.count("t"), by.count("x")))
        if token.text == (self.unknown.text if self.unknown else "u"):
            if by or self.token.text == "[":
                raise self.error("a derivative is written like u_t or u_xxx", token)
            return self.term(token, (0, 0))
        self.position = start
        if token.text in ("dx", "dt"):
            raise self.error(f"a PDE cannot hold {token.text}", token)
        return self.coefficient(token)


def read_scheme(text: str, values: Mapping[str, Any]) -> Equation:
    parser = _SchemeParser(text, values)
    terms, notes = apply_operators(parser.equation(), parser.starred)
    left, right = ([key for key in side if key is not None] for side in (parser.left, parser.right))
    as_written = {level for level, _ in terms} == {level for level, _ in left + right}  # by no operator in time
    sides = Sides(
        earliest_on_the_left=as_written and bool(right) and {level for level, _ in left} == {min(terms)[0]},
        solved_on_the_right=len(right) == 1 < len(left),
    )
    used = parser.used - {"dx", "dt", "pi"}
    return Equation(terms=terms, used=used, declared=parser.declared, sides=sides, notes=notes)


def read_pde(text: str, values: Mapping[str, Any]) -> tuple[Terms, set[str]]:
    """Coefficients keyed by (time derivatives, space derivatives), and the parameter names met."""
    if not isinstance(text, str):
        raise InputError(f"a PDE is text such as 'u_t + u_x = 0', not {shorten(repr(text))}")
    parser = _PdeParser(text, values)
    return parser.equation(), parser.used - {"pi"}
