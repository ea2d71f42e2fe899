"""A time limit for exact analysis."""

import math
import time


class OverBudgetError(Exception):
    """Raised inside an analysis whose time is up. It never reaches the user."""


class Budget:
    def __init__(self, seconds: float = math.inf) -> None:
        self.seconds, self.deadline = seconds, time.monotonic() + seconds

    def renew(self, seconds: float) -> None:
        self.deadline = time.monotonic() + seconds

    def left(self) -> float:
        return self.deadline - time.monotonic()

    def check(self, needed: float = 0.0) -> None:
        """Stop now unless `needed` seconds remain."""
        if self.left() <= needed:
            raise OverBudgetError


class Allowance(Budget):
    """For results that are kept, and worked on at any later time: it bounds each single step."""

    def left(self) -> float:
        return self.seconds


UNLIMITED = Budget()
