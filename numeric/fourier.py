"""Spectra of cell averages: the half-spectra of numpy.fft, scaled so that entry 0 is the mean."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
EPSILON = 2.0**-53
_LARGE = 2**22


def transform(values: Array) -> Array:
    return np.fft.rfft(values, norm="forward")


def synthesise(spectrum: Array, cells: int) -> Array:
    """The cell values. It may overwrite `spectrum`."""
    if cells < _LARGE or cells % 4:
        return np.fft.irfft(spectrum, cells, norm="forward")
    # NumPy's transform takes twice its length as scratch, so the even and the odd cells are found apart.
    quarter, values = cells // 4, np.empty(cells)
    mirror, middle = spectrum[:quarter:-1], spectrum[quarter]
    for start in range(0, quarter, 2**14):
        part = slice(start, min(start + 2**14, quarter))
        direct, reflected = spectrum[part], mirror[part].conj()
        mirror[part] = (direct - reflected) * turn(np.arange(part.start, part.stop) / cells)
        direct += reflected
    for offset, (half, nyquist) in enumerate([(spectrum, middle.real), (spectrum[::-1], -middle.imag)]):
        spectrum[quarter] = 2 * nyquist
        np.fft.irfft(half[: quarter + 1], cells // 2, norm="forward", out=values[offset::2])
    return values


def rms(spectrum: Array, cells: int) -> float:
    """The root mean square of the cell values, by Parseval."""
    sizes = np.abs(spectrum)
    peak = float(sizes.max()) or 1.0
    squares = (sizes / peak) ** 2
    return peak * float(np.sqrt(2 * squares.sum() - squares[0] - (squares[-1] if cells % 2 == 0 else 0)))


def largest_modulus(values: Array) -> float:
    """max|values|; of real ones, without a copy."""
    return float(np.abs(values).max() if np.iscomplexobj(values) else max(values.max(), -values.min()))


def turn(turns: Array) -> Array:
    return np.exp(2j * np.pi * turns)


def shift_minus_one(count: int, cells: int) -> Array:
    """exp(i·phi) - 1 for the first `count` modes, without cancellation."""
    coarse, fine = (turn(q / (2 * cells)) for q in (np.arange(0, count, 256), np.arange(min(count, 256))))
    half = np.outer(coarse, fine).ravel()[:count]
    return 2j * np.imag(half) * half


def fold(sums: Array, mean: complex) -> Array:
    """The spectrum of cell averages, from the modes q > 0 of an antiderivative (over dx), summed by q mod J."""
    count = len(sums) // 2 + 1
    spectrum = shift_minus_one(count, len(sums)) * (sums[:count] + sums[-np.arange(count)].conj())
    spectrum[0] = mean
    return spectrum


def restrict(spectrum: Array, fine: int, cells: int) -> Array:
    """The spectrum after averaging `fine` cells onto `cells`, which divides it."""
    padded = np.zeros(fine + cells, complex)
    padded[1 : len(spectrum)] = spectrum[1:] / (shift_minus_one(len(spectrum), fine)[1:] * (fine // cells))
    if fine % 2 == 0:
        padded[fine // 2] /= 2  # the Nyquist mode is its own mirror image
    return fold(padded.reshape(-1, cells).sum(axis=0), spectrum[0])


def samples_to_averages(values: Array) -> Array:
    """Cell averages of the trigonometric polynomial through values at the cell centres."""
    spectrum = np.fft.fftn(values)
    for frequencies in np.ix_(*map(np.fft.fftfreq, values.shape)):
        spectrum *= np.sinc(frequencies)
    averages = np.fft.ifftn(spectrum)
    return averages if np.iscomplexobj(values) else np.real(averages).copy()
