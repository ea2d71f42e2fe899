"""A^N for a two-level scheme in double precision, with a bound on each mode's rounding error."""

import math
from typing import NamedTuple

import numpy as np

from .fourier import EPSILON, Array
from .lambdified import Polynomial

_ROW = 128
_UNDERFLOW = -690.0


class Gains(NamedTuple):
    """A^N on the modes from `first` on; the rest of the block underflows."""

    first: int
    values: Array
    error: Array
    largest: float


def _sines(first: int, count: int, denominator: int) -> Array:
    """sin(pi·(first + 2i)/denominator) up to pi/2. The addition formula has no negative term here."""
    coarse = (first + 2 * np.arange(0, count, _ROW))[:, None] * (np.pi / denominator)
    fine = 2 * np.arange(_ROW) * (np.pi / denominator)
    return (np.sin(coarse) * np.cos(fine) + np.cos(coarse) * np.sin(fine)).ravel()[:count]


def gains(symbols: list[Polynomial], modes: range, cells: int, steps: int) -> Gains:
    """Where the result is not finite, neither is its error bound."""
    re, im, excess, den = symbols
    unit = EPSILON * (4 + max(symbol.degree for symbol in symbols))
    sine = _sines(2 * modes.start, len(modes), 2 * cells)
    cosine = _sines(cells - 2 * modes[-1], len(modes), 2 * cells)[::-1]
    s, c = sine * sine, cosine * cosine
    below = np.broadcast_to(den(s, c), s.shape)
    doubt = unit * den.magnitude(s, c) / np.abs(below) if den.mixed else unit
    first, growth, modulus_error = modes.start, 0.0, 0.0
    if steps > 1 and not excess.is_zero:
        growth = excess(s, c) / below  # |A|² - 1
        size = excess.magnitude(s, c) / np.abs(below) if excess.mixed else np.abs(growth)
        modulus_error = size * doubt
        dead = growth + modulus_error < math.expm1(2 * _UNDERFLOW / steps)
        if dead.all():
            return Gains(first, np.zeros(0, complex), np.zeros(0), 0.0)
        live = slice(int(dead.argmin()), len(dead) - int(dead[::-1].argmin()))
        first += live.start
        sine, cosine, s, c, below, growth, modulus_error = (
            a[live] for a in (sine, cosine, s, c, below, np.maximum(growth, EPSILON - 1), modulus_error)
        )
        doubt = doubt[live] if isinstance(doubt, np.ndarray) else doubt
    sin_phi = 2 * sine * cosine
    real, imaginary = re(s, c), sin_phi * im(s, c)
    values = np.empty(len(s), complex)
    if steps == 1:
        values.real, values.imag = real / below, imaginary / below
        error = (re.magnitude(s, c, real) + sin_phi * im.magnitude(s, c)) / np.abs(below) * doubt
        return Gains(first, values, error, float(np.fmax.reduce(np.abs(values))))
    # Measuring the angle from the nearer of 1 and -1 keeps it small for stiff modes too.
    angle = np.arctan(imaginary / real)
    if re.mixed or im.mixed:
        spread = re.magnitude(s, c, real) * (sin_phi * im.magnitude(s, c) if im.mixed else np.abs(imaginary))
        modulus_error = modulus_error + unit * (spread / below) / below
    if excess.is_zero:
        modulus = np.ones(1)
        error = (modulus_error + unit * np.abs(angle)) * float(steps)
    else:
        modulus = np.exp(steps / 2 * np.log1p(growth))
        # Where terms cancel, the true |A| may be well above the computed one.
        ceiling = (
            np.exp(steps / 2 * np.log1p(growth + modulus_error)) if excess.mixed or den.mixed else modulus
        )
        error = (modulus_error / (1 + growth) + unit * np.abs(angle)) * (float(steps) * ceiling)
    largest = float(np.fmax.reduce(modulus))
    if steps % 2:
        modulus = np.copysign(modulus, real)
    angle *= float(steps)
    values.real, values.imag = modulus * np.cos(angle), modulus * np.sin(angle)
    return Gains(first, values, np.where(doubt < 0.1, error, np.inf) if den.mixed else error, largest)
