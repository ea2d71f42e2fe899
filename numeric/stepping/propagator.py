"""The jump to step N: multiply each Fourier mode by what N steps do to it, without taking them.

For two levels that factor is A^N, from N·log A in double precision (`one_step`). For more levels, and for the
modes where doubles are not enough, it is z^N modulo the characteristic polynomial, in 32 digits (`recurrence`).
The modes go block by block, on any number of threads with the same result.

Upwinding at dt = dx moves the data one cell a step, so here by one cell after 10^12 + 1 steps:

>>> import sympy as sp
>>> from fdscope import scheme
>>> jump = Propagator(scheme("upwind", a=1), Grid(shape=(4,), lengths=(sp.S(4),), dt=sp.S.One), threads=1)
>>> start = Levels(first=np.fft.rfft([5.0, 0, 0, 0]), increments=[], errors=[], scale=5.0)
>>> np.fft.irfft(jump.advance(lambda: start, 10**12 + 1, overwrite=False).spectrum).round(9) + 0
array([0., 5., 0., 0.])
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from threading import Event
from typing import NamedTuple

import numpy as np

from ...core.errors import ComputationError
from ...core.progress import tracked
from ...symbolic.notation.values import Value, integer
from ...symbolic.schemes.model import Scheme
from ..fourier import EPSILON, Array
from ..grid import Grid
from .instability import instability
from .lambdified import Polynomial, level_symbols, one_step_symbols
from .one_step import Gains, Power
from .recurrence import weights

#: The accuracy promised, relative to max|u0|.
TOLERANCE = 1e-12
#: Modes in a block: few enough for the cache, and enough that threads seldom wait for the interpreter.
_BLOCK = 2**15
#: Blocks that may be computed ahead of the forward FFT. It bounds the memory that they hold.
_AHEAD = 32
#: Below this many blocks of work in double precision, or two in 32 digits, threads cost more than they save.
_PARALLEL = 3


class Levels(NamedTuple):
    """Spectra of level 0 and of each later start-up level minus level 0, with the latter's errors."""

    first: Array
    increments: list[Array]
    errors: list[Array]
    #: max|u0|.
    scale: float


class _Outcome(NamedTuple):
    largest: float
    #: Errors in A^N that are small for every mode: their effect is relative to max|u0|.
    uniform: float
    #: The other errors, each weighted by its mode's amplitude, and summed.
    summed: float
    #: What the start-up levels' own errors become: the sum over the modes, and the sum of squares.
    start_up: float = 0.0
    start_up_squares: float = 0.0


class Advanced(NamedTuple):
    spectrum: Array
    #: An estimate of the largest rounding error in a cell.
    round_off: float
    #: Bounds on the effect of errors in the start-up levels: in a cell, and in the mean square.
    start_up: float
    start_up_rms: float
    #: The largest factor by which a mode has grown, or 1; and the effect in a cell of errors in the initial averages.
    gain: float
    data: float = 0.0

    @property
    def estimate(self) -> float:
        return self.round_off + self.start_up + self.data


def read_threads(threads: Value) -> int:
    threads = os.environ.get("FDSCOPE_THREADS") if threads is None else threads
    if threads is not None:
        return min(integer("threads", threads, 1), 256)
    return min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 8)


class Propagator:
    def __init__(self, scheme: Scheme, grid: Grid, threads: int) -> None:
        self.scheme, self.grid = scheme, grid
        count = grid.cells // 2 + 1
        self._blocks = [range(start, min(start + _BLOCK, count)) for start in range(0, count, _BLOCK)]
        self._one_step = one_step_symbols(scheme, grid.dx, grid.dt) if scheme.levels == 2 else None
        self._threads = threads

    @cached_property
    def _symbols(self) -> list[tuple[Polynomial, Polynomial]]:
        return level_symbols(self.scheme, self.grid.dx, self.grid.dt)

    @cached_property
    def instability(self) -> str:
        """Empty if the run is strictly stable; otherwise what is wrong, with the stable range."""
        if self._one_step is not None and max(self._one_step.excess.exact) <= 0:  # then |A|² - 1 is a sum of such terms
            return ""
        return instability(self.scheme, self.grid)

    def advance(self, load: Callable[[], Levels], steps: int, *, overwrite: bool) -> Advanced:
        """The spectrum after `steps` steps.

        A second thread computes the first blocks of A^N while `load` runs.
        """
        early: dict[range, Gains] = {}
        power = None
        if steps and self._one_step is not None and all(symbol.in_range for symbol in self._one_step):
            power = Power(self._one_step, self.grid.cells, steps)

        def finish(block: range) -> _Outcome:
            with np.errstate(all="ignore"):
                if power is None:
                    return self._apply_precisely(np.arange(block.start, block.stop), levels, result, steps)
                gains = early.pop(block) if block in early else power.on(block)
                return self._apply(gains, block, levels, result, steps)

        def prefetch() -> None:
            for block in self._blocks[:_AHEAD]:
                if power is None or loaded.is_set():
                    break
                early[block] = power.on(block)

        work = len(self._blocks) * (power.live_share if power else _PARALLEL / 2)
        if self._threads == 1 or work < _PARALLEL:
            levels = load()
            result = levels.first if overwrite else levels.first.copy()
            outcomes = list(tracked("advancing the modes", map(finish, self._blocks), len(self._blocks)))
        else:
            loaded = Event()
            with ThreadPoolExecutor(self._threads) as pool:
                ahead = pool.submit(prefetch)
                try:
                    levels = load()
                finally:
                    loaded.set()
                ahead.result()
                result = levels.first if overwrite else levels.first.copy()
                outcomes = list(tracked("advancing the modes", pool.map(finish, self._blocks), len(self._blocks)))
        largest, uniform, summed, start_up, squares = np.array(outcomes).T
        if not (largest.max() * max(levels.scale, 1.0) < 1e290 and np.isfinite(summed.sum())):
            raise ComputationError(f"overflow within {steps} steps: {self.instability or 'the solution grows'}")
        transforms = EPSILON * (4 + np.log2(self.grid.cells)) * max(1.0, largest.max())
        round_off = float((transforms + uniform.max()) * levels.scale + summed.sum())
        return Advanced(
            spectrum=result,
            gain=max(1.0, float(largest.max())),
            round_off=round_off,
            start_up=float(start_up.sum()),
            start_up_rms=float(np.sqrt(squares.sum())),
        )

    def _apply(self, gains: Gains, block: range, levels: Levels, result: Array, steps: int) -> _Outcome:
        """Multiply by A^N, and redo in 32 digits the modes whose error would break the promise."""
        if not len(gains.values):
            result[block.start : block.stop] = 0
            return _Outcome(0.0, 0.0, 0.0)
        live = slice(gains.first, gains.first + len(gains.values))
        result[block.start : live.start] = result[live.stop : block.stop] = 0
        uniform, summed, limit = float(gains.error.max(initial=0)), 0.0, 0.4 * TOLERANCE
        if not uniform <= limit:
            small = gains.error <= limit
            uniform = float(gains.error.max(initial=0, where=small))
            shares = np.where(small, 0, 2 * gains.error * np.abs(levels.first[live]))
            # Data is mostly in the longest waves, so the first block gets half of the allowance.
            allowance = limit * levels.scale * ((block.start == 0) + 1 / len(self._blocks)) / 2
            if not shares.sum() <= allowance:
                redo = np.flatnonzero(~(shares <= allowance / np.count_nonzero(shares)))
                precise = self._apply_precisely(redo + live.start, levels, result, steps)
                gains.values[redo], shares[redo], summed = 0, 0, precise.summed
                gains = gains._replace(largest=float(np.abs(gains.values).max(initial=precise.largest)))
                gains.values[redo] = 1
            summed += float(shares.sum())
        result[live] *= gains.values
        return _Outcome(gains.largest, uniform, summed)

    def _apply_precisely(self, modes: Array, levels: Levels, result: Array, steps: int) -> _Outcome:
        jump = weights(self._symbols, modes, self.grid.cells, steps)
        terms = [jump.total * levels.first[modes]]
        terms += [weight * increment[modes] for weight, increment in zip(jump.later, levels.increments, strict=True)]
        sizes = [np.abs(weight) for weight in jump.later]
        error = np.minimum(jump.error, 2) * sum(np.abs(term) for term in terms)
        inherited = sum((size * errors[modes] for size, errors in zip(sizes, levels.errors, strict=True)), 0 * error)
        result[modes] = sum(terms)
        return _Outcome(
            largest=float(np.abs(jump.total).max()),
            uniform=0.0,
            summed=2 * float(error.sum()),
            start_up=2 * float(inherited.sum()),
            start_up_squares=2 * float((inherited**2).sum()),
        )
