"""Progress of long work. The library only reports it; the command line shows it."""

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
#: Called with what is being done, and the share of it that is finished.
listener: ContextVar[Callable[[str, float], None]] = ContextVar("listener", default=lambda task, share: None)


def tracked(task: str, items: Iterable[_Item], total: int) -> Iterator[_Item]:
    for done, item in enumerate(items, 1):
        yield item
        listener.get()(task, done / total)
