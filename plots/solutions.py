"""Computed solutions: at the end, and over space and time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ..core.errors import InputError
from ..numeric.solver import Solution
from .style import REFERENCE, finish, line, plain


def solution(ax: Axes, runs: Sequence[Solution]) -> Axes:
    """Results of `solve`, and of `exact` in black."""
    same_time = len({run.time for run in runs}) == 1
    for index, run in enumerate(sorted(runs, key=lambda run: run.steps is None)):
        label = "exact" if run.steps is None else plain(run.settings.get("scheme", "computed"))
        style = REFERENCE | {"linestyle": "-", "zorder": 1} if run.steps is None else line(index)
        ax.plot(run.x, run.values, label=label if same_time else f"{label}, t = {run.time:.6g}", **style)
    ax.margins(x=0)
    title = f"{runs[0].cells} cells, t = {runs[0].time:.6g}" if same_time else f"{runs[0].cells} cells"
    return finish(ax, "$x$", "cell average of $u$", title)


def space_time(ax: Axes, runs: Sequence[Solution]) -> Axes:
    """One result of `solve` with snapshots."""
    run = runs[0]
    times, first = np.unique(run.snapshot_times, return_index=True)
    if len(runs) > 1 or len(times) < 2:
        raise InputError("a space–time picture shows one run, with snapshots at two or more different steps")
    stride = max(1, run.cells // 2000)  # more than that cannot be seen
    frames = run.snapshots[first, ::stride]
    mesh = ax.pcolormesh(run.x[::stride], times, frames, shading="nearest", cmap="viridis", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="cell average of $u$")
    finish(ax, "$x$", "$t$", plain(run.settings.get("scheme", "")), legend=False).grid(visible=False)
    return ax
