"""Run one job in a second process, for work in SymPy, which threads cannot share."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def in_background(job: Callable[[], Any]) -> Iterator[Callable[[], Any]]:
    """Yields a function that waits for the result. Leaving the block stops the process."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # inherited, so Ctrl-C reaches this process alone
    try:
        pool = multiprocessing.get_context("spawn").Pool(1)
    except OSError:  # some sandboxes allow no second process
        pool = None
    finally:
        signal.signal(signal.SIGINT, handler)
    if pool is None:
        yield job
    else:
        with pool:
            yield pool.apply_async(job).get
