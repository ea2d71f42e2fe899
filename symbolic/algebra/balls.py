"""Ball arithmetic in many digits, from FLINT."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

import flint

_precision_lock = RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """FLINT's working precision is global, so threads take turns."""
    with _precision_lock, flint.ctx.workprec(bits):
        yield
