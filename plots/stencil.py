"""A scheme's stencil."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from ..symbolic.schemes.model import Scheme, index_text
from .style import finish, plain, points


def stencil(ax: Axes, schemes: Sequence[Scheme]) -> Axes:
    """Several schemes share the grid as nested markers."""
    for index, scheme in enumerate(schemes):
        levels, offsets = zip(*scheme.coefficients, strict=True)
        style = points(index) | {"markersize": 11 + 9 * index, "markeredgewidth": 2, "linestyle": "none"}
        ax.plot(
            offsets,
            levels,
            label=plain(scheme.name),
            fillstyle="none" if index else "full",
            zorder=3,
            **style,
        )
    levels, offsets = zip(*(key for scheme in schemes for key in scheme.coefficients), strict=True)
    columns = range(min(offsets) - 1, max(offsets) + 2)
    ticks = [k for k in columns if k % (1 + len(columns) // 14) == 0]
    ax.set_xticks(ticks, [f"${index_text('j', k)}$" for k in ticks])
    ax.set_yticks(range(min(levels), 2), [f"${index_text('n', k)}$" for k in range(min(levels), 2)])
    ax.set(xlim=(columns[0] - 0.3, columns[-1] + 0.3), ylim=(min(levels) - 0.5, 1.6 + 0.1 * len(schemes)))
    finish(ax, "cell", "time level", legend=False)
    ax.legend(fontsize="small", loc="upper center", ncols=2, markerscale=0.45)
    return ax
