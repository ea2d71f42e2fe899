"""Independent answers for the tests and benchmarks: literal time stepping, and mpmath. Nothing of fdscope's."""

from fractions import Fraction
from math import comb

import mpmath
import numpy as np

mp = mpmath.MPContext()
mp.dps = 120  # the naive symbol loses up to 45 digits to cancellation, and A^N up to 15 more


def difference(kind, p):
    """The paper's equations (3a) to (3c), times dx^(2p+1)."""
    shifts = {"forward": [1], "backward": [0], "central": [0, 1]}[kind]
    weights = {}
    for shift in shifts:
        for k in range(2 * p + 2):
            offset = p - k + shift
            weights[offset] = weights.get(offset, 0) + Fraction((-1) ** k * comb(2 * p + 1, k), len(shifts))
    return weights


def theta_table(kind, p, theta, dt, dx):
    ratio = Fraction(dt) / Fraction(dx) ** (2 * p + 1)
    table = {}
    for offset, weight in difference(kind, p).items():
        table[1, offset] = (offset == 0) + theta * ratio * weight
        table[0, offset] = -(offset == 0) + (1 - theta) * ratio * weight
    return table


def table_of(scheme, dt, dx):
    return {key: Fraction(str(c.subs({"dt": dt, "dx": dx}))) for key, c in scheme.coefficients.items()}


def level_matrices(table, cells):
    """Dense periodic matrices, oldest level first."""
    oldest = min(level for level, _ in table)
    matrices = np.zeros((2 - oldest, cells, cells))
    for (level, offset), c in table.items():
        matrices[level - oldest] += float(c) * np.roll(np.eye(cells), offset, axis=1)
    return matrices


def step_literally(table, start, steps):
    *old, new = level_matrices(table, len(start[0]))
    history = list(start)
    while len(history) <= steps:
        history.append(np.linalg.solve(new, -sum(m @ u for m, u in zip(old, history[-len(old) :], strict=True))))
    return history[steps]


def symbols(table, phi):
    """The characteristic polynomial at one mode, oldest level first."""
    oldest = min(level for level, _ in table)
    row = [mp.mpc(0)] * (2 - oldest)
    for (level, offset), c in table.items():
        c = Fraction(c)
        row[level - oldest] += mp.mpf(c.numerator) / c.denominator * mp.expj(offset * phi)
    return row


def weights(table, mode, cells, steps):
    """What each start-up level contributes to level `steps`, for one mode."""
    *old, new = symbols(table, 2 * mp.pi * mode / cells)
    if len(old) == 1:
        return [(-old[0] / new) ** steps]
    companion = mp.matrix(len(old))
    for k, c in enumerate(old):
        companion[len(old) - 1, k] = -c / new
        if k:
            companion[k - 1, k] = 1
    return list((companion**steps)[0, :])


def advance(table, start, steps, modes=None):
    """Level `steps`, with the multipliers in high precision; `modes` are the only ones in the data."""
    cells = len(start[0])
    spectra = [np.fft.rfft(level) for level in start]
    result = np.zeros(cells // 2 + 1, complex)
    for mode in range(len(result)) if modes is None else modes:
        parts = zip(weights(table, mode, cells, steps), spectra, strict=True)
        result[mode] = complex(sum(weight * mp.mpc(spectrum[mode]) for weight, spectrum in parts))
    return np.fft.irfft(result, cells)


def spectral_radius(table, phis):
    return max(max(abs(np.roots([complex(c) for c in symbols(table, phi)[::-1]]))) for phi in phis)


def largest_root(table, phi):
    row = symbols(table, mp.mpf(phi))[::-1]
    return max(abs(root) for root in mp.polyroots(row, maxsteps=500, extraprec=400))
