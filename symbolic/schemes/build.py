"""Every way to name a scheme, behind one function."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import sympy as sp

from ...core.errors import InputError, shorten, unknown
from ...core.printing import readable
from ...core.symbols import theta, z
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
from .steppers import h, read_stepper

SchemeLike = Scheme | str | os.PathLike[str]


class UnknownParameterError(InputError):
    """A value was given for a name that the scheme lacks."""

    name = ""


def scheme(
    source: SchemeLike | None = None,
    /,
    *,
    pde: str | None = None,
    space: Any = None,
    stepper: Any = None,
    parameters: Mapping[str, Value] | None = None,
    **values: Value,
) -> Scheme:
    """Build a scheme from a name, an equation, a TOML file, or `pde`, `space` and `stepper`.

    Parameters take their values as keywords, or in `parameters` where Python reserves the name.
    One without a value stays a symbol. Beside a `source`, `pde` is the equation that is meant.

    >>> scheme("forward", p=1, theta="1/2")
    <Scheme forward, p = 1, theta = 1/2>
    >>> scheme("u[j,n+1] = u[j,n] - dt/dx*(u[j,n] - u[j-1,n])") == scheme("upwind", a=1)
    True
    >>> scheme(pde="u_t + u_x = 0", space="upwind5", stepper="rk3").levels
    2
    """
    given = _read_values({**(parameters or {}), **values})
    if isinstance(source, Scheme) and not given and pde is space is stepper is None:
        return source
    name, inherited, notes, meant = None, {}, (), None
    if isinstance(source, Scheme):
        name, inherited = source.name, given_values(source)
        notes, meant = provenance(source).notes, provenance(source).meant
    elif isinstance(source, os.PathLike) or (isinstance(source, str) and source.lower().endswith(".toml")):
        file = read_scheme_file(source)
        name = file.get("name", Path(source).stem)
        given = _read_values(file.get("parameters", {})) | given
        source, pde = file.get("equation"), pde or file.get("pde")
        space = file.get("space") if space is None else space
        stepper = file.get("stepper") if stepper is None else stepper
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
    shown = "".join(f", {key} = {readable(value)}" for key, value in given.items())
    values_known = tuple((inherited | given | given_values(built)).items())
    origin = Provenance(values=values_known, meant=meant, notes=notes + provenance(built).notes)
    return labelled(built, shorten(name or built.name, 200) + shown, origin)


def _read_values(values: Mapping[str, Value]) -> dict[str, sp.Expr]:
    read = {}
    for key, value in values.items():
        name = "".join(token.text for token in tokenize(str(key)) if token.text not in "{}")
        if name in ("dx", "dt"):
            raise InputError(f"{name} is a step, not a parameter; it has its own option, --{name}")
        if not re.fullmatch(r"[A-Za-z]\w*", name):
            raise InputError(f"'{shorten(key)}' is not a parameter's name")
        if value is not None:
            read[name] = expression(name, value, free=True)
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
    name = re.sub(r"[\s_–]+", "-", source.strip().lower())
    if name in KINDS:
        if "p" not in given:
            raise InputError(f"the {name} scheme needs p, for u_t + ∂x^(2p+1) u = 0, as in -p 1")
        return labelled(theta_scheme(name, read_p(given["p"]), given.get("theta", theta)), name), {"p", "theta"}
    if name not in CATALOGUE and re.fullmatch(r"[\w-]*", name):
        raise unknown("scheme", source, [*KINDS, *CATALOGUE])
    terms, used, declared = read_scheme(CATALOGUE.get(name, source), given)
    label = name if name in CATALOGUE else source
    return labelled(from_terms(terms), label, Provenance(values=tuple(declared.items()))), used


def _by_lines(pde: Pde, space: Any, stepper: Any, given: Mapping[str, sp.Expr]) -> tuple[Scheme, set[str]]:
    method, label, notes = read_stepper(stepper)
    used = {s.name for s in method.free_symbols - {z, h}}
    if "theta" in used:
        check_theta(given.get("theta", theta))
    # The term without a time derivative comes last, so it decides the upwind side.
    coefficients = {k: c for (_, k), c in pde.terms if k}
    differences = {k: difference(space, k, c) for k, c in coefficients.items()}
    unsigned = sorted({s.name for k, c in coefficients.items() if k % 2 for s in c.free_symbols})
    if unsigned and str(space).startswith("upwind"):
        notes += (f"the upwind side is the one for positive {', '.join(unsigned)}",)
    built = discretise(pde, differences, with_values(method, given))
    return labelled(built, f"{label} with {space} for {pde}", Provenance(notes=notes)), used
