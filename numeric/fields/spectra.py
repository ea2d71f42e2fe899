"""Spectra of several fields on a periodic box, scaled so that entry 0 is the mean. A real field keeps half of one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..fourier import EPSILON, Array, turn

#: Where an unknown sits in the cell, along each axis.
Place = Sequence[Fraction]


class Series(NamedTuple):
    """Σ c·exp(2·pi·i·q·(x - origin)/L), with a column of `modes` for each q."""

    modes: Array
    coefficients: Array


def _signed(indices: Array, cells: int) -> Array:
    return np.where(2 * indices > cells, indices - cells, indices)


def _bessel(degree: int, angle: Array) -> Array:
    """The mean of P(s)·exp(i·angle·s) over -1 < s < 1, for Legendre's polynomial P."""
    nodes, weights = legendre.leggauss(24)
    far = np.where(np.abs(angle) < 8, 8, angle)
    lower, value = np.cos(far) / far, np.sin(far) / far
    for k in range(degree):  # this recurrence is stable only for large angles
        lower, value = value, (2 * k + 1) / far * value - lower
    result, near = value * 1j**degree, np.abs(angle) < 8
    result[near] = np.exp(1j * np.outer(angle[near], nodes)) @ (weights / 2 * legendre.Legendre.basis(degree)(nodes))
    return result


def seen_by_cells(modes: Array, shape: Sequence[int], place: Place, degree: int = 0) -> Array:
    """Each wave's average over the first cell at that place; or its Legendre coefficient of that `degree`."""
    factor = np.ones(modes.shape[1], complex)
    for q, cells, half in zip(modes, shape, place, strict=True):
        if degree:
            factor *= (2 * degree + 1) * _bessel(degree, np.pi * q / cells)
        else:
            factor *= np.where(
                q == 0, 1, np.imag(turn(q % (2 * cells) / (2 * cells))) * cells / (np.pi * (q + (q == 0)))
            )
        factor *= turn(q * int(1 + 2 * half) % (2 * cells) / (2 * cells))
    return factor


def interpolant(averages: Array, place: Place) -> Series:
    """The trigonometric polynomial with these cell averages, without the terms that are only rounding."""
    spectrum = np.fft.fftn(averages, norm="forward")
    sizes = np.abs(spectrum)
    kept = np.nonzero(sizes > 8 * EPSILON * np.abs(averages).max() / math.sqrt(min(averages.size, 64)))
    modes, values = np.array([_signed(k, n) for k, n in zip(kept, averages.shape, strict=True)]), spectrum[kept]
    for axis, cells in enumerate(averages.shape):  # the shortest wave is shared between its two signs
        shortest = 2 * modes[axis] == cells
        values[shortest] /= 2
        mirrored = modes[:, shortest]
        mirrored[axis] *= -1
        modes, values = np.hstack([modes, mirrored]), np.concatenate([values, values[shortest]])
    return Series(modes, values / seen_by_cells(modes, averages.shape, place))


@dataclass(frozen=True)
class Spectra:
    cells: tuple[int, ...]
    real: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.cells[:-1], self.cells[-1] // 2 + 1) if self.real else self.cells

    def zeros(self, fields: int, kind: type = complex) -> Array:
        return np.zeros((fields, math.prod(self.shape)), kind)

    def transform(self, values: Array, out: Array) -> None:
        out = out.reshape(self.shape)
        (np.fft.rfft if self.real else np.fft.fft)(np.broadcast_to(values, self.cells), norm="forward", out=out)
        for axis in range(len(self.cells) - 1):
            np.fft.fft(out, axis=axis, norm="forward", out=out)

    def values(self, spectra: Array) -> Array:
        """It overwrites `spectra`."""
        work = spectra.reshape(-1, *self.shape)
        for axis in range(1, len(self.cells)):
            np.fft.ifft(work, axis=axis, norm="forward", out=work)
        return np.fft.irfft(work, self.cells[-1], norm="forward") if self.real else np.fft.ifft(work, norm="forward")

    def blocks(self, size: int) -> Iterator[slice]:
        count = math.prod(self.shape)
        return (slice(start, min(start + size, count)) for start in range(0, count, size))

    def modes(self, block: slice) -> Array:
        indices = np.unravel_index(np.arange(block.start, block.stop), self.shape)
        return np.array([_signed(k, cells) for k, cells in zip(indices, self.cells, strict=True)])

    def add(self, spectrum: Array, modes: Array, values: Array) -> None:
        """Add each wave to the grid's mode that it aliases to."""
        indices = modes % np.array(self.cells)[:, None]
        kept = indices[-1] < self.shape[-1]
        np.add.at(spectrum, np.ravel_multi_index(tuple(indices[:, kept]), self.shape), values[kept])

    def largest(self, errors: Array) -> float:
        """A bound in any cell."""
        return float(np.abs(errors).sum(axis=1).max(initial=0)) * (2 if self.real else 1)

    def rms(self, spectra: Array) -> float:
        """Over the cells, summed over the fields, by Parseval."""
        sizes = np.abs(spectra).reshape(-1, self.shape[-1])
        peak = float(sizes.max()) or 1.0
        squares = ((sizes / peak) ** 2).sum(axis=0)
        twice = squares[1 : (self.cells[-1] + 1) // 2].sum() if self.real else 0
        return peak * math.sqrt(squares.sum() + twice)
