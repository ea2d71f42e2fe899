"""Read columns of numbers from text, as people and spreadsheets save them."""

import csv
import math
import re
from itertools import islice, pairwise, takewhile
from typing import NamedTuple

from ..core.errors import InputError, shorten

_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_COMMENT = re.compile(r"(?:^|(?<=[\s,;]))(?:#(?![A-Z/]+[!?A0])|%|!|//)")  # but #DIV/0! and #N/A are gaps
_MISSING = re.compile(r"[-+]?(nan|inf|infinity|n/?a|null|none|missing|#.*|[-?*]+)", re.IGNORECASE)
_PLAIN = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u200b": None})
_PLAIN |= {0xFF00 + k: 0x20 + k for k in range(1, 0x5F)}  # full-width forms
#: Rules, code fences, and rows of units in brackets or of empty quoted fields.
_DECORATION = re.compile(r'\s*[-=*_+|]{3}[-=*_+|\s]*|```\w*|(?:[\s,;]*[\[(][^\d()\[\]]*[\])])+\s*|""(?:[\t,;]"")+')
_AS_PYTHON = str.maketrans(",dD", ".ee")

Line = tuple[int, str]


class Columns(NamedTuple):
    #: The names of the columns; empty strings if the file gives none.
    header: list[str]
    #: For each row its line number and its fields, not yet converted.
    lines: list[int]
    rows: list[list[str]]
    #: Readings that may be wrong, for the user to see.
    doubts: list[str]


def _content(text: str) -> list[Line]:
    lines, commented = [], any(mark in text for mark in ("#", "%", "!", "//"))
    for number, line in enumerate((text if text.isascii() else text.translate(_PLAIN)).split("\n"), 1):
        comment = _COMMENT.search(line) if commented else None
        line = line[: comment.start()] if comment else line
        if line.strip(" \t,;|") and not _DECORATION.fullmatch(line):
            lines.append((number, line.strip(" ")))
    return lines


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        fields = line.split()
    elif '"' in line and len(line) < csv.field_size_limit():
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        fields = line.split(separator)
    return [field.strip().strip("\"'").strip() for field in fields]


def _separator(numeric: list[Line], header: str | None) -> str:
    """The one that the rows of numbers use."""
    sample = [line for _, line in numeric[:50] + numeric[-50:]]
    for separator in ";\t|":
        if 2 * sum(separator in line.strip() for line in sample) >= len(sample):
            return separator
    unquoted = [re.sub(r'"[^"]*"', "0", line).strip() for line in sample]
    if 2 * sum(bool(re.search(r"[^\s,]\s+[^\s,]", line)) for line in unquoted) > len(sample):
        return " "
    if not any("," in line for line in unquoted):
        return " "
    if not all("." not in line and _NUMBER.fullmatch(line.strip()) for _, line in numeric):
        commas = 2 * sum("." not in line and bool(_NUMBER.fullmatch(line)) for line in unquoted) > len(sample)
        return " " if commas and "," not in (header or "") and not any("." in line for line in unquoted) else ","
    # Each row is like 3,25: a decimal comma, or two whole numbers.
    if header is not None and len(header.split()) <= 2:
        return "," if "," in header.strip(",") else " "
    first = [line.partition(",")[0].strip() for _, line in numeric if "," in line]
    whole = [int(digits) for digits in first if re.fullmatch(r"[-+]?[0-9]{1,30}", digits)]
    if len(whole) == len(numeric) and all(a < b for a, b in pairwise(whole)):
        number, line = numeric[0]
        raise InputError(f"line {number}: '{shorten(line)}' may be one number or two; add a header, 'u' or 'x,u'")
    return " "


def _fields(line: str) -> list[str]:
    return [field for field in re.split(r"[\s,;|\"']+", line) if field]


def _is_words(line: str) -> bool:
    """Whether a line is a title or a header, and not a damaged row of numbers."""
    fields = _fields(line)
    words = [f for f in fields if not (re.match(r"[-+.]*\d", f) or _MISSING.fullmatch(f))]
    return not fields or len(words) > (fields[0] not in words)


def _preamble(lines: list[Line]) -> list[Line]:
    """The title and header. A header that names u ends it, so a damaged first row is not taken for one."""
    above = list(takewhile(lambda line: _is_words(line[1]), lines))
    for k in reversed(range(len(above))):
        names = [field.lower() for field in _fields(above[k][1])]
        if names == ["u"] or ({"x", "u"} <= set(names) and len(names) <= 3):
            return above[: k + 1]
    return above


def read_columns(text: str) -> Columns:
    lines = _content(text)
    preamble = _preamble(lines)
    numeric = lines[len(preamble) :]
    if not numeric:
        raise InputError("it holds no numbers")
    place, above = preamble[-1] if preamble else (0, None)
    separator = _separator(numeric, above)
    rows = [_split(line, separator) for _, line in numeric]
    header = _split(above, separator) if above else []
    usual = sorted(map(len, rows))[len(rows) // 2]
    if len(header) == usual > 1 and any(map(_NUMBER.fullmatch, header)):
        raise InputError(f"line {place}: '{shorten(above)}' is neither a header nor a row of numbers")
    for (number, line), row in zip(numeric, rows, strict=True):
        if any(row[usual:]):
            raise InputError(f"line {number}: '{shorten(line)}' has more fields than the other rows")
        row += [""] * (usual - len(row))
    header = header[:usual] if len(header) >= usual and not any(header[usual:]) else [""] * usual
    # Spreadsheets pad rows with empty columns.
    kept = [k for k in range(usual) if header[k].lower() in ("x", "u") or any(row[k] for row in rows)] or [0]
    numbers = [number for number, _ in numeric]
    # Without an x beside it, nothing else would show that a value was lost.
    doubts = []
    if len(kept) == 1:
        if above and any(map(_NUMBER.fullmatch, _fields(above)[-1:])):
            doubts.append(f"line {place}, '{shorten(above)}', was read as a title")
        written = text.split("\n")
        blank = (k for a, b in pairwise(numbers) for k in range(a + 1, b) if not written[k - 1].strip(" \t,;"))
        doubts += [f"line {k} is empty, and was not counted as a cell" for k in islice(blank, 1)]
    return Columns([header[k] for k in kept], numbers, [[row[k] for k in kept] for row in rows], doubts)


def _value(field: str) -> float:
    try:
        return float(field)
    except ValueError:
        return float(field.translate(_AS_PYTHON))


def numbers(columns: Columns, index: int) -> list[float]:
    """One column as finite numbers."""
    values, marks = [], {}
    for line, row in zip(columns.lines, columns.rows, strict=True):
        field = row[index]
        value = _value(field) if _NUMBER.fullmatch(field) else math.nan
        if not math.isfinite(value):
            raise InputError(
                f"line {line}: " + (f"'{shorten(field)}' is not a finite number" if field else "a value is missing")
            )
        if mark := "," if "," in field else "." if "." in field else "":
            marks.setdefault(mark, line)
        values.append(value)
    if len(marks) > 1:
        raise InputError(
            f"line {marks[',']} has a comma in a number and line {marks['.']} a point; use one decimal mark"
        )
    return values


def resolution(fields: list[str]) -> tuple[float, float]:
    """The finest last place that these numbers were printed to, as an absolute and as a relative size."""
    places, digits = [], []
    for field in fields[:200] + fields[-200:]:
        mantissa, _, exponent = field.translate(_AS_PYTHON).lower().partition("e")
        places.append(int(exponent[:6] or 0) - len(mantissa.partition(".")[2]))
        digits.append(len(mantissa.replace(".", "").lstrip("+-0")))
    return 10.0 ** max(min(*places, 300), -300), 10.0 ** (1 - min(max(digits), 20))
