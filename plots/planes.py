"""What a scheme in two or three dimensions does to a plane of modes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ..numeric.data.modes import Roots
from ..numeric.fourier import Array
from .style import REFERENCE, finish, line, plain

TICKS = np.linspace(-np.pi, np.pi, 5), [r"$-\pi$", r"$-\pi/2$", "0", r"$\pi/2$", r"$\pi$"]
_CELLS_A_WAVELENGTH = (4, 8, 16)


def _largest(roots: Roots, modes: Sequence[Array]) -> Array:
    flat = np.array([axis.ravel() for axis in modes])
    return np.abs(1 + roots.less_one(flat)).max(axis=1).reshape(modes[0].shape)


def modulus(ax: Axes, roots: Roots, title: str) -> Axes:
    """The largest root. In three dimensions, on the slice where it is largest, or else furthest from 1."""
    phi = np.linspace(-np.pi, np.pi, 121)
    modes: list[Array] = list(np.meshgrid(phi, phi))
    if len(roots.widths) == 3:
        coarse = _largest(roots, np.meshgrid(*[phi[::-10]] * 3, indexing="ij"))
        height = phi[::-10][(coarse if coarse.max() > 1 + 1e-7 else -coarse).max(axis=(0, 1)).round(7).argmax()]
        modes.append(np.full(modes[0].shape, height))
        title += rf", slice $\varphi_z = {height:.4g}$"
    sizes = _largest(roots, modes)
    # Roots that meet are found to only half the digits.
    flat, grows = np.ptp(sizes) < 1e-6, sizes.max() > 1 + 1e-6
    mesh = ax.pcolormesh(phi, phi, sizes, rasterized=True, vmin=0 if flat else None, vmax=max(sizes.max(), 1))
    ax.figure.colorbar(mesh, ax=ax, label="largest $|A|$" + (f" = {sizes.max():.6g} for every mode" if flat else ""))
    if grows and sizes.min() < 1 + 1e-6:
        ax.contour(phi, phi, sizes, [1 + 1e-6], colors="red", linewidths=1.2)
        title += "\nthe red line bounds the modes that grow"
    ax.set_xticks(*TICKS)
    ax.set_yticks(*TICKS)
    ax.set_aspect("equal")
    finish(ax, r"$\varphi_x$", r"$\varphi_y$", f"{plain(roots.scheme.name)}\n{title}").grid(visible=False)
    return ax


def anisotropy(ax: Axes, schemes: Sequence[Roots], title: str) -> Axes:
    """Phase speed against the wave's direction in the x–y plane, for a few wavelengths."""
    angle, drawn = np.linspace(0, 2 * np.pi, 361), []
    lengths = _CELLS_A_WAVELENGTH if len(schemes) == 1 else _CELLS_A_WAVELENGTH[1:2]
    for number, roots in enumerate(schemes):
        direction = np.array([np.cos(angle), np.sin(angle), 0 * angle])[: len(roots.widths)]
        for k, cells in enumerate(lengths):
            speed, exact = roots.phase_speeds(2 * np.pi / cells * direction * roots.widths[:, None] / max(roots.widths))
            name = f"{plain(roots.scheme.name)}, " if len(schemes) > 1 else ""
            ax.plot(np.degrees(angle), speed, label=f"{name}{cells} cells a wavelength", **line(number + k))
            if not any(np.allclose(exact, other, atol=0) for other in drawn):
                ax.plot(np.degrees(angle), exact, label=None if drawn else "exact", zorder=3, **REFERENCE)
                drawn.append(exact)
    if np.ptp(ax.get_ylim()) < 1e-9:  # no wave moves
        ax.set_ylim(-1, 1)
    ax.set(xlim=(0, 360), xticks=range(0, 361, 45))
    title += r", slice $\varphi_z = 0$" if any(len(roots.widths) == 3 for roots in schemes) else ""
    finish(ax, "direction of the wave, in degrees from the x axis", "phase speed", title, legend=False)
    ax.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    return ax
