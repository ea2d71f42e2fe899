"""Convergence: error against dx, and order against regularity."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ..core.errors import InputError
from ..numeric.convergence import Study, predicted_for
from .style import REFERENCE, finish, plain, points


def convergence(ax: Axes, studies: Sequence[Study]) -> Axes:
    """Log–log errors, each with its predicted slope."""
    several = len({other.initial for other in studies}) > 1
    for index, study in enumerate(studies):
        rows = [row for row in study.rows if row["error"]]
        if not rows:
            raise InputError(f"the study of {study.name} has no error above zero to draw")
        spacing, error = (np.array([row[key] for row in rows]) for key in ("dx", "error"))
        label = f"{study.name}, {study.initial}" if several else study.name
        ax.loglog(spacing, error, label=plain(label), **points(index))
        if study.predicted_order is not None:
            slope = 0.75 * error[-1] * (spacing / spacing[-1]) ** study.predicted_order
            style = REFERENCE | {"color": points(index)["color"], "linewidth": 1.4}
            ax.loglog(spacing, slope, label=f"predicted slope {study.predicted_order:.3g}", **style)
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    ticks = sorted({row["dx"] for study in studies for row in study.rows})
    ax.set_xticks(ticks[:: 1 + len(ticks) // 9], [f"{tick:.3g}" for tick in ticks[:: 1 + len(ticks) // 9]])
    return finish(
        ax, r"$\Delta x$", r"error in $\ell^2_\Delta$", "" if several else plain(f"from {studies[0].initial}")
    )


def regularity(ax: Axes, studies: Sequence[Study]) -> Axes:
    """Each study's order on its finest grids, against its data's regularity, over the predicted line."""
    if any(study.regularity is None for study in studies):
        raise InputError("order against regularity needs square(K) or rough(M), and a real scalar scheme in 1-D")
    names = list(dict.fromkeys(study.name for study in studies))
    for index, name in enumerate(names):
        group = [study for study in studies if study.name == name]
        sizes = [study.regularity or 0.0 for study in group]
        line = np.unique([*np.linspace(0, 1.04 * max(sizes), 27)[1:].round(2), *sizes])
        orders = [predicted_for(group[0], m) for m in line]
        if any(orders):
            colour = "black" if len(names) == 1 else points(index)["color"]
            ax.plot(
                [0, *line],
                np.array([0, *orders], float),
                color=colour,
                linewidth=1.0,
                label=None if index else "predicted",
            )
        measured = [np.nan if study.rows[-1]["order"] is None else study.rows[-1]["order"] for study in group]
        ax.plot(sizes, measured, linestyle="none", label=f"measured: {plain(name)}", **points(index))
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    return finish(ax, "regularity $m$ of the data", "order of convergence")
