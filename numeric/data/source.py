"""What the solver asks of initial data, and the sources that need no quadrature."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp

from ...core.errors import InputError
from ...symbolic.accuracy.mollifier import CHI, frequency
from ..fourier import Array, largest_modulus, restrict, synthesise, transform
from .flow import Multiplier


class Source:
    """A periodic function. A subclass gives `evolved`, and `averages` or `spectrum`."""

    #: Whether its singularities lie on the edges of cells.
    on_edges = True
    #: The grid that it comes on, if any.
    cells: int | None = None

    @cached_property
    def regularity(self) -> Any:
        """The function is in H^s exactly for s below this; None if unknown."""
        return None

    @property
    def parts(self) -> Sequence["Source"]:
        """The terms of a sum."""
        return [self]

    def error(self, cells: int) -> float:
        """An estimate of the largest error in its cell averages."""
        return 0.0

    def averages(self, cells: int) -> Array:
        return synthesise(self.spectrum(cells), cells)

    def spectrum(self, cells: int) -> Array:
        return transform(self.averages(cells))

    def start(self, cells: int, *, keep: bool = False) -> tuple[Array, float]:
        """The spectrum, and the largest cell average. `keep` says that `evolved` will be called next."""
        values = self.averages(cells)
        return transform(values), peak(values)

    def evolved(self, cells: int, multiplier: Multiplier, tolerance: float) -> tuple[Array, Array]:
        """The spectrum of the cell averages once the multiplier has acted on every mode, aliased ones too.

        With it comes each entry's error, which is below `tolerance` unless that takes too long.
        """
        raise NotImplementedError


def peak(values: Array) -> float:
    """max|values|, which is also the check that they are all finite."""
    largest = largest_modulus(values)
    if not largest < 1e290:
        cell = int(np.argmax(~(np.abs(values) < 1e290)))
        raise InputError(f"the data must be finite and below 1e290, but cell {cell} holds {values[cell]}")
    return largest


def band_limited(spectrum: Array, fine: int, cells: int, multiplier: Multiplier) -> tuple[Array, Array]:
    """`Source.evolved` for the trigonometric polynomial with this spectrum on `fine` cells."""
    values, error = multiplier.on_first(len(spectrum))
    values, error = spectrum * values, error * np.abs(spectrum)
    if fine > cells:
        return restrict(values, fine, cells), gather(error, cells)
    if cells % 2 == 0:
        values[-1] = values[-1].real
    return values, error


def gather(sizes: Array, cells: int) -> Array:
    """Add up non-negative sizes of the modes q ≥ 0 on the grid modes that they alias to."""
    residues = np.arange(len(sizes)) % cells
    return np.bincount(np.minimum(residues, cells - residues), sizes, cells // 2 + 1)


class Sampled(Source):
    """A source that is evolved through the spectra of its cell averages. It keeps the last few."""

    @cached_property
    def _spectra(self) -> dict[int, Array]:
        return {}

    def _kept(self, cells: int, spectrum: Array) -> Array:
        if len(self._spectra) > 8:
            del self._spectra[next(iter(self._spectra))]
        return self._spectra.setdefault(cells, spectrum)

    def spectrum(self, cells: int) -> Array:
        return self._spectra[cells] if cells in self._spectra else self._kept(cells, super().start(cells)[0])

    def start(self, cells: int, *, keep: bool = False) -> tuple[Array, float]:
        spectrum, largest = super().start(cells)
        return self._kept(cells, spectrum).copy() if keep else spectrum, largest


class Cells(Sampled):
    """Given cell averages. Between the cells they stand for their trigonometric interpolant."""

    def __init__(self, values: Any) -> None:
        try:
            array = np.asarray(values)
            if array.dtype.kind not in "biufO" or np.ma.is_masked(values):
                raise TypeError
            self.values = array.astype(float, copy=False)
        except (TypeError, ValueError):
            raise InputError("the data must be real numbers without gaps, an expression or a callable") from None
        if self.values.ndim != 1 or not self.values.size:
            raise InputError(f"the data must be a non-empty 1-D array, not one of shape {self.values.shape}")
        self.cells = len(self.values)

    def _check(self, cells: int) -> None:
        if len(self.values) % cells:
            raise InputError(f"the data has {len(self.values)} cells, which cannot be averaged onto {cells}")

    def averages(self, cells: int) -> Array:
        self._check(cells)
        return self.values if cells == self.cells else self.values.reshape(cells, -1).mean(axis=1)

    def evolved(self, cells: int, multiplier: Multiplier, tolerance: float) -> tuple[Array, Array]:
        self._check(cells)
        return band_limited(self.spectrum(len(self.values)), len(self.values), cells, multiplier)


class Sum(Source):
    def __init__(self, parts: Sequence[Source]) -> None:
        self._parts = parts

    @property
    def parts(self) -> Sequence[Source]:
        return self._parts

    @cached_property
    def regularity(self) -> Any:
        return min((part.regularity for part in self.parts if part.regularity is not None), default=None)

    def error(self, cells: int) -> float:
        return sum(part.error(cells) for part in self.parts)

    def averages(self, cells: int) -> Array:
        return np.sum([part.averages(cells) for part in self.parts], axis=0)

    def evolved(self, cells: int, multiplier: Multiplier, tolerance: float) -> tuple[Array, Array]:
        spectra, errors = zip(*(part.evolved(cells, multiplier, tolerance) for part in self.parts), strict=True)
        return np.sum(spectra, axis=0), np.sum(errors, axis=0)


@cache
def _chi() -> Any:
    return sp.lambdify(frequency, CHI, "numpy")


class Mollified(Source):
    """The source with its mode of wavenumber κ multiplied by χ(δ·κ)."""

    def __init__(self, source: Source, delta: sp.Expr, length: sp.Expr) -> None:
        self.source, self.cells, self._scale = source, source.cells, float(2 * sp.pi * delta / length)
        self.regularity = sp.oo

    def error(self, cells: int) -> float:
        return self.source.error(cells)

    def spectrum(self, cells: int) -> Array:
        identity = Multiplier(lambda q: (np.ones(len(q)), np.zeros(len(q))))
        return self.evolved(cells, identity, 0.0)[0]

    def evolved(self, cells: int, multiplier: Multiplier, tolerance: float) -> tuple[Array, Array]:
        def at(q: Array) -> tuple[Array, Array]:
            with np.errstate(all="ignore"):
                cut = _chi()(self._scale * q)
            values, error = multiplier.at(q)
            return cut * values, cut * error

        return self.source.evolved(cells, Multiplier(at), tolerance)
