"""Read PDEs, written in derivatives such as u_t and v_xy."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp

from ...core import limits
from ...core.errors import InputError, shorten
from ...core.symbols import STEPS
from .linear import LinearParser
from .parser import Form
from .tokens import Token


class Derivative(NamedTuple):
    name: str
    time: int
    #: How often it is taken in x, y and z.
    space: tuple[int, int, int]


class _PdeParser(LinearParser):
    example = "u_t"

    def __init__(self, text: str, values: Mapping[str, Any], unknowns: Sequence[str]) -> None:
        self.unknowns = list(unknowns)
        super().__init__(text, values)
        # The unknowns are the names with a derivative in time. Any other c_x is a parameter.
        for k, token in enumerate(self.tokens[:-1]):
            if token.kind == "name" and self.tokens[k - 1].text != "_":
                self.position = k + 1
                name, by = self._scripts(token)
                if "t" in by and name not in self.unknowns:
                    self.unknowns.append(name)
        self.unknowns, self.position = self.unknowns or ["u"], 0

    def _scripts(self, token: Token) -> tuple[str, str]:
        """The name with its subscripts, and a last one apart if it is made of t, x, y and z."""
        scripts = [token.text]
        while self.accept("_"):
            scripts.append("".join(part.text for part in self.script()))
        name = "_".join(scripts)
        if len(scripts) > 1 and name not in self.unknowns and scripts[-1] and set(scripts[-1]) <= set("txyz"):
            return "_".join(scripts[:-1]), scripts[-1]
        return name, ""

    def name(self, token: Token) -> Form:
        start = self.position
        name, by = self._scripts(token)
        if name in self.unknowns and self.token.text != "[":
            limits.check("the order of a derivative", len(by), limits.DERIVATIVE)
            return {Derivative(name, by.count("t"), (by.count("x"), by.count("y"), by.count("z"))): sp.S.One}
        if token.text in self.unknowns:
            raise self.error(f"a derivative is written like {token.text}_t or {token.text}_xxx", token)
        self.position = start
        if sp.Symbol(token.text) in STEPS:
            raise self.error(f"a PDE cannot hold {token.text}", token)
        return self.coefficient(token)


class Pdes(NamedTuple):
    rows: list[dict[Derivative, Any]]
    unknowns: list[str]
    #: The parameter names met.
    used: set[str]


def read_pde(text: str, values: Mapping[str, Any], unknowns: Sequence[str] = ()) -> Pdes:
    if not isinstance(text, str):
        raise InputError(f"a PDE is text such as 'u_t + u_x = 0', not {shorten(repr(text))}")
    parser = _PdeParser(text, values, unknowns)
    try:
        rows = parser.equations()
    except InputError as error:
        strangers = sorted(name for name in parser.used if set(name.partition("_")[2] or " ") <= set("xyz"))
        if strangers and "holds no unknown" in str(error):
            name = strangers[0].partition("_")[0]
            raise InputError(
                f"'{strangers[0]}' needs an equation for {name}, with a time derivative {name}_t"
            ) from None
        raise
    return Pdes(rows, parser.unknowns, parser.used - {"pi"})
