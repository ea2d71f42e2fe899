"""Show the progress of long work on a terminal."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..core.progress import listener

_QUIET_SECONDS = 1.0


@contextmanager
def shown() -> Iterator[None]:
    started, last = time.monotonic(), ""

    def write(line: str) -> None:
        nonlocal last
        if line != last:
            print(f"\r{line:{len(last)}}\r", end="", file=sys.stderr, flush=True)
            last = line

    def report(task: str, share: float) -> None:
        if time.monotonic() - started > _QUIET_SECONDS and sys.stderr.isatty():
            write(f"{task}: {share:.0%}" if share < 1 else "")

    token = listener.set(report)
    try:
        yield
    finally:
        listener.reset(token)
        write("")
