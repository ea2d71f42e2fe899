"""What all runs share: the start-up levels are found once, and any step is reached from them."""

from functools import cached_property

from ...symbolic.schemes.model import Scheme
from ..grid import Grid
from .propagator import Advanced, Propagator, Start


class Stepped:
    """A scheme on one grid. A subclass gives `_levels`."""

    def __init__(self, scheme: Scheme, grid: Grid, threads: int) -> None:
        self.scheme, self.grid, self._threads = scheme, grid, threads
        self._start: Start | None = None
        #: max|u0|, once the data has been read.
        self.scale = 0.0

    @cached_property
    def propagator(self) -> Propagator:
        return Propagator(self.scheme, self.grid, self._threads)

    @property
    def instability(self) -> str:
        return self.propagator.instability

    def _levels(self) -> Start:
        raise NotImplementedError

    def advance(self, steps: int, *, last: bool = False) -> Advanced:
        """After `steps` steps. The `last` call reuses the initial data's memory."""

        def load() -> Start:
            start = self._start or self._levels()
            self._start = None if last else start
            return start

        return self.propagator.advance(load, steps, overwrite=last)
