"""Expressions as text for people, as strings that SymPy reads back, and as LaTeX."""

import builtins
import keyword
import re
from typing import Any

import flint
import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from .symbols import dt, dx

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
_STEPS = {dx: r"{\Delta x}", dt: r"{\Delta t}"}


class _ReadBackPrinter(StrPrinter):
    def _print_Integer(self, expr: sp.Integer) -> str:
        return str(flint.fmpz(expr.p))  # Python's own conversion refuses more than 4300 digits

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        # `sympify` would take gamma for a function, E for a number and lambda for a keyword.
        taken = keyword.iskeyword(expr.name) or hasattr(sp, expr.name) or hasattr(builtins, expr.name)
        return f"Symbol('{expr.name}')" if taken else expr.name


class _PlainLatexPrinter(LatexPrinter):
    """Keeps to commands that need no package."""

    def _print_binomial(self, expr: Any, exp: Any = None) -> str:
        text = rf"{{{self._print(expr.args[0])} \choose {self._print(expr.args[1])}}}"
        return f"{text}^{{{exp}}}" if exp else text


def readable(expr: Any) -> str:
    """For people, in the notation that fdscope itself reads."""
    return sp.sstr(expr).replace("**", "^")


def reloadable(expr: Any) -> str:
    """For programs: `sympify` gives the expression back."""
    return _ReadBackPrinter().doprint(expr)


def latex(expr: Any) -> str:
    text = _PlainLatexPrinter({"symbol_names": _STEPS}).doprint(expr)
    return re.sub(r"\\(operatorname|text)\b", r"\\mathrm", text)


def derivative(time: int, space: int) -> sp.Symbol:
    """The symbol for a derivative of u."""
    return sp.Symbol(f"u_{'t' * time}{'x' * space}".rstrip("_"))
