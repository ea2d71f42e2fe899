"""What to say of a run whose step is unstable."""

from ...core.symbols import dt
from ...symbolic.algebra.polynomials import Q
from ...symbolic.schemes.model import Scheme, entries, widths
from ...symbolic.schemes.pencil import substituted
from ...symbolic.stability.bracket import Sampler
from ...symbolic.stability.intervals import describe, describe_mode
from ...symbolic.stability.stable_sets import holds_at, stable_steps
from ..grid import Grid

_SECONDS = 5.0


def instability(scheme: Scheme, grid: Grid) -> str:
    """Empty if the run is strictly stable; otherwise the stable range, and the mode that grows."""
    if holds_at(scheme, grid.spacing, grid.dt):
        return ""
    stable = stable_steps(scheme, grid.spacing, _SECONDS)
    cell = ", ".join(f"{width} = {float(grid.spacing[width]):.6g}" for width in dict.fromkeys(widths(scheme)))
    doubt = " (not proved)" if stable.in_t.doubt else ""
    growth, mode = Sampler(substituted(entries(scheme), {**grid.spacing, dt: grid.dt}), dt).largest_root(Q(0))
    wave = ""
    if 1 + 1e-7 < growth < 1e300:
        wave = f"; {describe_mode(mode if len(mode) > 1 else round(abs(mode[0]), 5))} grows {growth:.6g}-fold in a step"
    elif stable.intervals and (last := stable.intervals[-1]).max_mode is not None:
        wave = f"; first to grow: {describe_mode(last.max_mode, last.max_direction)}"
    return (
        f"the scheme is unstable at dt = {float(grid.dt):.6g}, {cell}; "
        f"on this grid it is strictly stable for {describe(dt, stable.intervals)}{doubt}{wave}"
    )
