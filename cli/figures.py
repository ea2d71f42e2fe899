"""`fdscope plot`: compute what a kind of figure shows, then draw it."""

from typing import Any

from ..core.errors import InputError, choose, shorten
from ..numeric.convergence import converge
from ..numeric.solver import exact, solve
from ..plots.draw import KINDS, plot
from ..symbolic.notation.values import positive
from ..symbolic.schemes.model import Scheme
from . import arguments
from .arguments import Options

_FRAMES = 160
_RUN = (
    "initial",
    "length",
    "origin",
    "time",
    "steps",
    "fit_dt",
    "samples",
    "velocity",
    "threads",
    "cells",
    "dt",
)
_STUDY = (*_RUN, "reference", "norm")
#: The options that each kind reads; those of the spectra by default.
_READS = {
    "stencil": (),
    "stability": ("dx", "dt", "x", "y"),
    "solution": _RUN,
    "spacetime": _RUN,
    "convergence": _STUDY,
    "regularity": (*_STUDY[1:], "regularity"),
}


def draw(kind: str, sources: list[str | None], options: Options) -> Any:
    reads = _READS.get(choose("kind of plot", kind, KINDS), ("dx", "dt"))
    given = {name: options[name] for names in _READS.values() for name in names if options[name] not in (None, False)}
    if stray := [name for name in given if name not in reads]:
        raise InputError(f"a {kind} plot does not use --{stray[0].replace('_', '-')}")
    schemes = arguments.schemes(sources, options)
    if KINDS[kind][1] is Scheme:
        axes: dict[str, Any] = {name: _axis(given[name]) for name in ("x", "y") if name in given}
        return plot(kind, schemes, **given | axes).figure
    if kind in ("solution", "spacetime"):
        return plot(kind, _runs(kind, schemes, options)).figure
    arguments.required(options, "cells")
    study: dict[str, Any] = {name: given[name] for name in ("reference", "norm") if name in given}
    study["cells"] = arguments.items(options["cells"])
    data = [options["initial"]]
    if kind == "regularity":
        sizes = arguments.items(options["regularity"]) or [f"{k}/2" for k in range(1, 13)]
        data = [f"rough({positive('a regularity', size)})" for size in sizes]
    runs = [arguments.run({**options, "initial": initial}) for initial in data]
    return plot(kind, [converge(scheme, **run, **study) for scheme in schemes for run in runs]).figure


def _axis(text: str) -> tuple[str, ...]:
    name, _, ends = text.partition("=")
    if ends.count(":") != 1:
        raise InputError(f"an axis is NAME=LOW:HIGH, as in theta=0:1, not '{shorten(text)}'")
    return name.strip(), *ends.split(":")


def _runs(kind: str, schemes: list[Scheme], options: Options) -> list[Any]:
    keywords = arguments.run(options, options["cells"]) | {"cells": options["cells"]}
    runs = [solve(scheme, **keywords) for scheme in schemes]
    count, step = runs[0].steps or 0, positive("dt", runs[0].settings["dt"])
    if kind == "spacetime":
        times = sorted({count * k // _FRAMES for k in range(_FRAMES + 1)})
        return [solve(scheme, **keywords, snapshots=[n * step for n in times]) for scheme in schemes]
    shared = {name: keywords[name] for name in ("u0", "length", "cells", "velocity", "origin")}
    return [*runs, exact(schemes[0], time=count * step, **shared)]
