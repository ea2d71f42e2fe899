"""Expressions as text for people, as strings that SymPy reads back, and as LaTeX."""

import builtins
import keyword
import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import flint
import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from .symbols import STEPS

GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΘΛΞΣΦΨΩ",
        re.findall(
            r"\w+",
            "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
            "upsilon phi chi psi omega Gamma Theta Lambda Xi Sigma Phi Psi Omega",
        ),
        strict=True,
    )
)
_STEPS = {step: rf"{{\Delta {step.name[1]}}}" for step in STEPS}


class _ReadBackPrinter(StrPrinter):
    def _print_Integer(self, expr: sp.Integer) -> str:
        return str(flint.fmpz(expr.p))  # Python's own conversion refuses more than 4300 digits

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        # `sympify` would take gamma for a function, E for a number and lambda for a keyword.
        taken = keyword.iskeyword(expr.name) or hasattr(sp, expr.name) or hasattr(builtins, expr.name)
        return f"Symbol('{expr.name}')" if taken else expr.name


class PlainLatexPrinter(LatexPrinter):
    """Keeps to commands that need no package."""

    def _print_Symbol(self, expr: Any, style: str = "plain") -> str:
        if (high := high_derivative(expr.name)) is None:
            return super()._print_Symbol(expr, style)
        return "".join(rf"\partial_{axis}^{{{order}}} " for axis, order in high[1].items()) + self._print(
            sp.Symbol(high[0])
        )

    def _print_binomial(self, expr: Any, exp: Any = None) -> str:
        text = rf"{{{self._print(expr.args[0])} \choose {self._print(expr.args[1])}}}"
        return f"{text}^{{{exp}}}" if exp else text


def readable(expr: Any) -> str:
    """For people, in the notation that fdscope itself reads."""
    return sp.sstr(expr).replace("**", "^")


def reloadable(expr: Any) -> str:
    """For programs: `sympify` gives the expression back."""
    return _ReadBackPrinter().doprint(expr)


def latex(expr: Any, printer: type[LatexPrinter] = PlainLatexPrinter) -> str:
    text = printer({"symbol_names": _STEPS}).doprint(expr)
    return re.sub(r"\\(operatorname|text)\b", r"\\mathrm", text)


def derivative(name: str, *orders: int) -> sp.Symbol:
    """The symbol for a derivative, from how often it is taken in t, x, y and z."""
    return sp.Symbol(
        f"{name}_{''.join(letter * order for letter, order in zip('txyz', orders, strict=False))}".rstrip("_")
    )


def high_derivative(name: str) -> tuple[str, dict[str, int]] | None:
    """The unknown and the order along each axis, for a derivative whose letters are too many to count."""
    match = re.fullmatch(r"(\w+)_([txyz]{6,})", name)
    return None if match is None else (match[1], dict(Counter(match[2])))


def index_text(letter: str, shift: int | Fraction) -> str:
    return f"{letter}{'+' if shift > 0 else ''}{shift}" if shift else letter


class GridValue(sp.Symbol):
    """u[j+offset,n+level], which typesets with a subscript and a superscript."""

    def __new__(cls, name: str, offsets: Sequence[Fraction] = (), level: Fraction | None = None) -> "GridValue":
        indices = [index_text(*pair) for pair in zip("j" if len(offsets) == 1 else "ijk", offsets, strict=False)]
        if level is not None:
            indices.append(index_text("n", level))
        return sp.Symbol.__new__(cls, f"{name}[{','.join(indices)}]" if indices else name)

    def _parts(self) -> tuple[sp.Symbol, list[str], list[str]]:
        """The unknown, its indices in space, and that in time if it has one."""
        name, _, inside = self.name[:-1].partition("[")
        indices = inside.split(",")
        in_space = len(indices) - ("n" in inside)
        return sp.Symbol(name), indices[:in_space], indices[in_space:]

    @property
    def position(self) -> list[Fraction]:
        """Its level, and then its offsets."""
        _, in_space, in_time = self._parts()
        return [Fraction(index[1:] or 0) for index in (*(in_time or ["n"]), *in_space)]

    def _latex(self, printer: Any) -> str:
        name, below, above = self._parts()
        base = printer._print(name)
        return f"{f'({base})' if '_' in base or '^' in base else base}_{{{','.join(below)}}}^{{{','.join(above)}}}"

    def _mathml_presentation(self, printer: Any) -> Any:
        name, *scripts = self._parts()
        element = printer.dom.createElement("msubsup")
        element.appendChild(printer._print(name))
        for part in scripts:
            row = element.appendChild(printer.dom.createElement("mrow"))
            for piece in re.findall(r"[0-9]+|.", ",".join(part)):
                tag = "mn" if piece.isdigit() else "mi" if piece.isalpha() else "mo"
                row.appendChild(printer.dom.createElement(tag)).appendChild(printer.dom.createTextNode(piece))
        return element
