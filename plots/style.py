"""What the figures share. Nothing here touches pyplot or Matplotlib's global settings."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.errors import shorten

#: Okabe and Ito's palette, which colour-blind readers can tell apart. Line styles and markers differ too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
_MARKERS = "os^Dv<>"
REFERENCE: dict[str, Any] = {"color": "black", "linewidth": 1.0, "linestyle": ":"}


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Jupyter shows a figure by itself only once pyplot is loaded."""
        stream = io.BytesIO()
        self.savefig(stream, format="png")
        return stream.getvalue()


def new_figure(width: float = 6.4, height: float = 4.4) -> Figure:
    return _Figure(figsize=(width, height), layout="constrained")


def line(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.8,
    }


def points(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 5,
    }


def plain(text: str) -> str:
    """Users' text for a label: Matplotlib would typeset $…$, and hide what starts with an underscore."""
    return shorten(text).replace("$", r"\$").lstrip("_")


def finish(ax: Axes, xlabel: str, ylabel: str, title: str = "", *, legend: bool = True) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.set_title(title, fontsize="medium")
    ax.grid(alpha=0.25)
    if legend and ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
    return ax
