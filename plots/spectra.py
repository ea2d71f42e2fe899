"""What schemes do to each mode: |A|, A in the plane, dissipation, and phase and group velocity."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ..core.errors import InputError
from ..core.symbols import dx as dx_symbol
from ..numeric.data.modes import Modes, modes
from ..numeric.fourier import Array
from ..symbolic.accuracy.meanings import require_values
from ..symbolic.notation.values import Value, positive, step_rule
from ..symbolic.schemes.model import Scheme, given_values
from ..symbolic.stability.stable_sets import stability
from .style import REFERENCE, finish, line, plain

_PHI = r"mode $\varphi = \kappa\,\Delta x = -2\pi\xi$"


class _Curves(NamedTuple):
    names: list[str]
    modes: list[Modes]
    dx: float
    dt: float

    @property
    def title(self) -> str:
        return rf"$\Delta x = {self.dx:.4g}$, $\Delta t = {self.dt:.4g}$"


def _curves(schemes: Sequence[Scheme], dx: Value, dt: Value) -> _Curves:
    """Without a `dt`: 0.8 of the smallest stability limit, or dx if there is none."""
    spacing = positive("dx", dx)
    for scheme in schemes:
        require_values(scheme, "this plot")
    if dt is None:
        ends = [piece.max for scheme in schemes for piece in (stability(scheme, spacing).stable_dt or ())[:1]]
        dt = float(f"{0.8 * min(filter(None, ends)):.2g}") if any(ends) else spacing
    step = positive("dt", step_rule(dt, given_values(schemes[0])).xreplace({dx_symbol: spacing}))
    along = [modes(scheme, spacing, step) for scheme in schemes]
    return _Curves([plain(scheme.name) for scheme in schemes], along, float(spacing), float(step))


def _phi_axis(ax: Axes) -> None:
    ax.set_xlim(0, np.pi)
    ax.set_xticks(np.linspace(0, np.pi, 5), ["0", r"$\pi/4$", r"$\pi/2$", r"$3\pi/4$", r"$\pi$"])


def _all_roots(ax: Axes, curves: _Curves, place: Callable[[Array, Array], tuple[Array, Array]]) -> None:
    for index, (name, along) in enumerate(zip(curves.names, curves.modes, strict=True)):
        ax.plot(*place(along.phi, along.roots[0]), label=name, **line(index))
        for k, root in enumerate(along.roots[1:]):
            style: dict[str, Any] = line(index) | {"linewidth": 0.9, "alpha": 0.7}
            ax.plot(*place(along.phi, root), label=None if k else f"{name}: other roots", **style)


def amplification(ax: Axes, schemes: Sequence[Scheme], *, dx: Value = 1, dt: Value = None) -> Axes:
    curves = _curves(schemes, dx, dt)
    _all_roots(ax, curves, lambda phi, root: (phi, np.abs(root)))
    ax.axhline(1, label="$|A| = 1$", **REFERENCE)
    ax.set_ylim(0, max(1.1, ax.get_ylim()[1]))
    _phi_axis(ax)
    return finish(ax, _PHI, "$|A|$", curves.title)


def complex_plane(ax: Axes, schemes: Sequence[Scheme], *, dx: Value = 1, dt: Value = None) -> Axes:
    def both_halves(phi: Array, root: Array) -> tuple[Array, Array]:
        whole = np.concatenate([root, [np.nan], root.conj()])
        return np.real(whole), np.imag(whole)

    curves = _curves(schemes, dx, dt)
    _all_roots(ax, curves, both_halves)
    angles = np.linspace(0, 2 * np.pi, 361)
    ax.plot(np.cos(angles), np.sin(angles), label="unit circle", **REFERENCE)
    ax.set_aspect("equal")
    finish(ax, "Re $A$", "Im $A$", curves.title, legend=False)
    ax.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    return ax


def _against_exact(ax: Axes, curves: _Curves, quantity: Callable[[Array, Array], Array], label: str) -> Axes:
    """`quantity` maps wavenumbers and exponents λ to what is drawn, for the physical root and for the PDE."""
    shown: list[Array] = []
    drawn: list[Array] = []
    for index, (name, along) in enumerate(zip(curves.names, curves.modes, strict=True)):
        kappa, root = along.phi / curves.dx, along.roots[0]
        exponent = (np.log(np.maximum(np.abs(root), 1e-300)) + 1j * np.unwrap(np.angle(root))) / curves.dt
        values = quantity(kappa, exponent)
        ax.plot(along.phi, values, label=name, **line(index))
        shown.append(values)
        if along.exact is None:
            raise InputError(f"{name} is consistent with no PDE, so there is nothing to compare it with")
        exact = quantity(kappa, along.exact)
        if not any(np.allclose(exact, other, atol=0) for other in drawn):
            ax.plot(along.phi, exact, label=None if drawn else "exact", zorder=3, **REFERENCE)
            drawn.append(exact)
    # Where A passes through 0 the curve has a pole, which must not flatten the rest.
    low, high = np.percentile(shown, [1, 99], axis=1)
    low, high = min(low.min(), np.min(drawn)), max(high.max(), np.max(drawn))
    if high - low < 1e-6 * max(abs(low), abs(high), 1e-6 / curves.dt):  # flat: round-off must not set the scale
        margin = 0.1 * (abs(high) if abs(high) > 1e-12 / curves.dt else 1)
        ax.set_ylim(low - margin, high + margin)
    else:
        margin = 0.15 * (high - low)
        ax.set_ylim(max(low - margin, ax.get_ylim()[0]), min(high + margin, ax.get_ylim()[1]))
    _phi_axis(ax)
    return finish(ax, _PHI, label, curves.title)


def dissipation(ax: Axes, schemes: Sequence[Scheme], *, dx: Value = 1, dt: Value = None) -> Axes:
    label = r"decay rate $-\log|A|\,/\,\Delta t$"
    return _against_exact(ax, _curves(schemes, dx, dt), lambda _, exponent: -np.real(exponent), label)


def phase_velocity(ax: Axes, schemes: Sequence[Scheme], *, dx: Value = 1, dt: Value = None) -> Axes:
    label = r"phase velocity $\omega/\kappa$"
    return _against_exact(ax, _curves(schemes, dx, dt), lambda kappa, exponent: -np.imag(exponent) / kappa, label)


def group_velocity(ax: Axes, schemes: Sequence[Scheme], *, dx: Value = 1, dt: Value = None) -> Axes:
    def slope(kappa: Array, exponent: Array) -> Array:
        return -np.gradient(np.imag(exponent), kappa, edge_order=2)

    return _against_exact(ax, _curves(schemes, dx, dt), slope, r"group velocity $d\omega/d\kappa$")
