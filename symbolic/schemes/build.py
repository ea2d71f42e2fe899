"""Every way to name a scheme, taken at its word."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import sympy as sp

from ...core.errors import InputError, shorten, unknown
from ...core.printing import readable
from ...core.symbols import theta
from ..notation.equations import read_pde, read_scheme
from ..notation.scheme_file import read_scheme_file
from ..notation.tokens import tokenize
from ..notation.values import Value, expression, resolved, with_values
from .catalogue import CATALOGUE
from .family import KINDS, check_theta, read_p, theta_scheme
from .lines import discretise
from .model import Provenance, Scheme, from_terms, given_values, labelled, provenance
from .pde import Pde
from .stencils import difference
from .steppers import read_stepper

SchemeLike = Scheme | str | os.PathLike[str]


class UnknownParameterError(InputError):
    """A value was given for a name that the scheme lacks."""

    name = ""


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The arguments of `fdscope.scheme`, as the user gave them."""

    source: Any
    pde: str | None
    space: Any
    stepper: Any
    values: Mapping[str, Value]
    name: str | None = None


def read_recipe(recipe: Recipe) -> Recipe:
    """With the settings of a scheme file in the place of its path, and each parameter's name in one spelling."""
    source, values = recipe.source, _by_name(recipe.values)
    if not (isinstance(source, os.PathLike) or (isinstance(source, str) and source.lower().endswith(".toml"))):
        return replace(recipe, values=values)
    file = read_scheme_file(source)
    return Recipe(
        source=file.get("equation"),
        pde=recipe.pde or file.get("pde"),
        space=file.get("space") if recipe.space is None else recipe.space,
        stepper=file.get("stepper") if recipe.stepper is None else recipe.stepper,
        values=_by_name(file.get("parameters", {})) | values,
        name=file.get("name", Path(source).stem),
    )


def _as_name(source: str) -> str:
    return re.sub(r"[\s_–]+", "-", source.strip().lower())


def is_named(recipe: Recipe) -> bool:
    return isinstance(recipe.source, str) and _as_name(recipe.source) in (*KINDS, *CATALOGUE)


def build(recipe: Recipe) -> Scheme:
    source, pde, space, stepper = recipe.source, recipe.pde, recipe.space, recipe.stepper
    given = {name: expression(name, value, free=True) for name, value in recipe.values.items()}
    name, inherited, notes, meant = recipe.name, {}, (), None
    if isinstance(source, Scheme):
        name, inherited = source.name, given_values(source)
        notes, meant = provenance(source).notes, provenance(source).meant
    known = {symbol.name for value in given.values() for symbol in value.free_symbols} - {"dx", "dt"}
    given = resolved(given)
    if pde is not None:
        terms, used = read_pde(pde, inherited | given)
        meant, known = Pde.from_terms(terms), known | used
    elif meant is not None:
        meant = Pde.from_terms({key: with_values(c, given) for key, c in meant.terms})
    if source is None:
        if pde is None or meant is None or space is None or stepper is None:
            raise InputError("give a scheme's name, equation or file, or all of --pde, --space and --stepper")
        built, used = _by_lines(meant, space, stepper, given)
    elif space is not None or stepper is not None:
        raise InputError("--space and --stepper build a scheme from --pde; they cannot go with another scheme")
    else:
        built, used = _from_source(source, given)
    _check_names(given, known | used)
    shown = "".join(f", {key} = {_brief(value)}" for key, value in given.items())
    values_known = tuple((inherited | given | given_values(built)).items())
    origin = replace(provenance(built), values=values_known, meant=meant, notes=notes + provenance(built).notes)
    return labelled(built, shorten(name or built.name, 200) + shown, origin)


def _brief(value: sp.Expr) -> str:
    """A long decimal is shorter as a decimal than as a fraction."""
    return str(float(value)) if value.is_Rational and 10**30 % value.q == 0 and value.q > 10**4 else readable(value)


def _by_name(values: Mapping[str, Value]) -> dict[str, Value]:
    read = {}
    for key, value in values.items():
        name = "".join(token.text for token in tokenize(str(key)) if token.text not in "{}")
        if name in ("dx", "dt"):
            raise InputError(f"{name} is a step, not a parameter; it has its own option, --{name}")
        if not re.fullmatch(r"[A-Za-z]\w*", name):
            raise InputError(f"'{shorten(key)}' is not a parameter's name")
        if value is not None:
            read[name] = value
    return read


def _check_names(given: Mapping[str, sp.Expr], known: set[str]) -> None:
    for name in given:
        if name not in known:
            error = UnknownParameterError(str(unknown("parameter", name, known)))
            error.name = name
            raise error


def _from_source(source: Any, given: Mapping[str, sp.Expr]) -> tuple[Scheme, set[str]]:
    if isinstance(source, Scheme):
        terms = {key: with_values(c, given) for key, c in source.coefficients.items()}
        return from_terms(terms), set(source.parameters)
    if not isinstance(source, str):
        raise InputError(f"a scheme is a name, an equation or a path, not {shorten(repr(source))}")
    name = _as_name(source)
    if name in KINDS:
        if "p" not in given:
            raise InputError(f"the {name} scheme needs p, for u_t + ∂x^(2p+1) u = 0, as in -p 1")
        return labelled(theta_scheme(name, read_p(given["p"]), given.get("theta", theta)), name), {"p", "theta"}
    if name not in CATALOGUE and re.fullmatch(r"[\w-]*", name):
        raise unknown("scheme", source, [*KINDS, *CATALOGUE])
    equation = read_scheme(CATALOGUE.get(name, source), given)
    origin = Provenance(values=tuple(equation.declared.items()), notes=tuple(equation.notes), written=equation.sides)
    return labelled(from_terms(equation.terms), name if name in CATALOGUE else source, origin), equation.used


def _by_lines(pde: Pde, space: Any, stepper: Any, given: Mapping[str, sp.Expr]) -> tuple[Scheme, set[str]]:
    method, notes = read_stepper(stepper), ()
    if "theta" in method.parameters:
        check_theta(given.get("theta", theta))
    # The term without a time derivative comes last, so it decides the upwind side.
    coefficients = {k: c for (_, k), c in pde.terms if k}
    differences = {k: difference(space, k, c) for k, c in coefficients.items()}
    unsigned = sorted({s.name for k, c in coefficients.items() if k % 2 for s in c.free_symbols})
    if unsigned and str(space).startswith("upwind"):
        notes += (f"the upwind side is the one for positive {', '.join(unsigned)}",)
    built = discretise(pde, differences, with_values(method.polynomial, given))
    return labelled(built, f"{method.name} with {space} for {pde}", Provenance(notes=notes)), method.parameters
