"""The middle of a long text file, read at NumPy's speed if it holds plain numbers and nothing else."""

from typing import NamedTuple

import numpy as np

from ..numeric.fourier import Array

#: Lines at each end that are left to the careful reader.
ENDS = 300
_CHUNK = 2**20


class Bulk(NamedTuple):
    #: The text without it.
    rest: str
    #: One row for each of its lines.
    values: Array
    separator: str


def _span(text: str) -> tuple[int, int]:
    start, stop = 0, len(text)
    for _ in range(ENDS):
        start, stop = text.find("\n", start) + 1 or len(text), max(text.rfind("\n", 0, stop), 0)
    return start, stop


def _parsed(text: str, start: int, stop: int, separator: str) -> Array | None:
    chunks = []
    while start < stop:
        end = text.find("\n", min(start + _CHUNK, stop))
        chunk, start = text[start:end], end + 1
        lines = chunk.split("\n")
        if not chunk.isascii() or not lines[0].strip():
            return None
        chunks.append(np.loadtxt(lines, delimiter=separator.strip(" ") or None, comments=None, ndmin=2))
        if len(chunks[-1]) < len(lines) or not np.isfinite(chunks[-1]).all():
            return None
    return np.concatenate(chunks) if start > stop else None


def find_bulk(text: str) -> Bulk | None:
    start, stop = _span(text)
    if start >= stop:
        return None
    first = text[start : text.find("\n", start)].strip()
    separator = next((mark for mark in ";\t|," if mark in first), " ")
    try:
        values = _parsed(text, start, stop, separator)
    except ValueError:
        return None
    return None if values is None else Bulk(text[:start] + text[stop + 1 :], values, separator)
