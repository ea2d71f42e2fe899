"""Any index letters, and u(x, t + dt), brought to u[j, n+1]; and cu[j,n] to c·u[j,n]."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ...core.errors import InputError
from .parser import FUNCTIONS
from .tokens import Token, tokenize

_CLOSING = {"[": "]", "(": ")", "{": "}"}
#: A letter, and a shift by a number of cells or of a named step.
_INDEX = re.compile(r"([A-Za-z]+)(?: ([-+]) (\d+(?: / \d+)?|\( \d / \d \)|0?\.5)? ?(?:\* )?([A-Za-z]+)?(?: / (\d+))?)?")


class _Value(NamedTuple):
    #: The tokens that hold its indices.
    start: int
    stop: int
    shifts: dict[str, Fraction]
    #: The letter that stands in a superscript, and the scripts that are no index, as the * of a stage.
    raised: str | None
    mark: list[Token]


def _group(tokens: Sequence[Token], start: int) -> int:
    """The position after the bracketed group, or the single token, that starts here."""
    opening, depth = tokens[start].text, 0
    for k in range(start, len(tokens) - 1):
        depth += (tokens[k].text == opening in _CLOSING) - (tokens[k].text == _CLOSING.get(opening))
        if not depth:
            return k + 1
    return len(tokens) - 1


def _shifts(group: Sequence[Token]) -> dict[str, Fraction] | None:
    texts = [token.text for token in (group[1:-1] if len(group) > 1 else group)]
    shifts = {}
    for part in " ".join(texts).split(" , "):
        if (match := _INDEX.fullmatch(part)) is None or match[1] in shifts or (match[2] and not (match[3] or match[4])):
            return None
        if match[4] and (
            match[1] not in "txyz" or match[4] not in (f"d{match[1]}", *(("k", "tau") if match[1] == "t" else "h"))
        ):
            return None
        try:
            size = Fraction(re.sub(r"[() ]", "", match[3] or "1")) / int(match[5] or 1)
        except ZeroDivisionError:
            return None
        shifts[match[1]] = {None: Fraction(0), "+": size, "-": -size}[match[2]]
    return shifts


def _values(tokens: Sequence[Token]) -> Iterator[_Value]:
    stop = 0
    for k, token in enumerate(tokens[:-1]):
        if k < stop or token.kind != "name" or token.text in FUNCTIONS or token.text in ("D", "delta", "Delta"):
            continue
        shifts, raised, mark, stop = {}, None, [], k + 1
        while tokens[stop].text in ("[", "(", "_", "^") and stop < len(tokens) - 2:
            start = stop + (tokens[stop].text in "_^")
            end = _group(tokens, start)
            if (more := _shifts(tokens[start:end])) is None and shifts and tokens[stop].text == "^" and not raised:
                mark, stop = list(tokens[stop:end]), end
            if more is None or set(more) & set(shifts) or (tokens[stop].text == "(" and shifts):
                break
            raised = next(iter(more)) if tokens[stop].text == "^" else raised
            shifts, stop = shifts | more, end
        if shifts:
            yield _Value(k + 1, stop, shifts, raised, mark)


def _marches_along(letter: str, values: Sequence[_Value]) -> int:
    """How much the form suggests it: the first value is the newest, lies ahead, and there are two levels."""
    levels = {value.shifts[letter] for value in values}
    first = values[0].shifts[letter]
    return (first == max(levels)) * (1 + 2 * (first > 0) + (len(levels) == 2)) if len(levels) > 1 else 0


def _time_letter(values: Sequence[_Value]) -> str:
    letters = list(values[0].shifts)
    if named := values[0].raised or next((letter for letter in ("t", "n") if letter in letters), None):
        return named
    scores = {letter: _marches_along(letter, values) for letter in letters}
    best = [letter for letter in letters if scores[letter] == max(scores.values())]
    if len(best) > 1:
        raise InputError(f"either {' or '.join(best)} could count the time levels; write n for the one that does")
    return best[0]


def time_is_raised(tokens: Sequence[Token]) -> bool:
    """Whether n is a subscript, while both the superscript and the form say that another letter is time."""
    values = [value for value in _values(tokens) if "n" in value.shifts and value.raised not in (None, "n")]
    same = bool(values) and all(value.raised == values[0].raised for value in values)
    return same and _marches_along(values[0].raised or "", values) > _marches_along("n", values)


def plain_indices(tokens: list[Token], *, timeless: bool) -> tuple[list[Token], list[str]]:
    """With a note, if the letters were not the plain ones. A semi-discrete scheme is `timeless`."""
    found = list(_values(tokens))
    longest = max((len(value.shifts) for value in found), default=0)
    full = [value for value in found if len(value.shifts) == longest]
    if longest < (1 if timeless else 2) or any(set(value.shifts) != set(full[0].shifts) for value in full):
        return tokens, []
    time = "t" if timeless else _time_letter(full)
    space = [letter for letter in full[0].shifts if letter != time]
    space = sorted(space) if set(space) <= set("xyz") else space
    if not 1 <= len(space) <= 3 or ((time == "n" or timeless) and set(space) <= set("ijklm")):
        return tokens, []
    names = dict(zip(space, "j" if len(space) == 1 else "ijk", strict=False)) | ({} if timeless else {time: "n"})
    tokens = list(tokens)
    for value in reversed(found):
        # A lone subscript, as in the parameter D_x, is an index only if it is shifted or cannot name an axis.
        lone = len(value.shifts) == 1 < longest and tokens[value.start].text == "_"
        if set(space) <= set(value.shifts) <= {*names, time} and not (
            lone and space[0] in "xyz" and not any(value.shifts.values())
        ):
            parts = (
                f"{new}+{value.shifts[old]}".replace("+-", "-") for old, new in names.items() if old in value.shifts
            )
            start, end = tokens[value.start].start, tokens[value.stop - 1].end
            plain = [token._replace(start=start, end=end) for token in tokenize(f"[{','.join(parts)}]")[:-1]]
            stage = value.mark and "*" in (token.text for token in value.mark)
            tokens[value.start : value.stop] = [*value.mark, *plain] if stage else [*plain, *value.mark]
    return tokens, [f"space is indexed by {', '.join(space)}" + ("" if timeless else f", and time by {time}")]


def apart(tokens: list[Token], *, pde: bool) -> tuple[list[Token], list[str]]:
    """A name such as cu, where u is an unknown and cu has no equation of its own."""
    if pde:
        scripts = [
            (k, tokens[k + 2 + (tokens[k + 2].text == "{")].text)
            for k in range(len(tokens) - 3)
            if tokens[k + 1].text == "_"
        ]
        places = [k for k, script in scripts if set(script) <= set("txyz")]
        unknowns = {tokens[k].text for k, script in scripts if k in places and "t" in script}
        unknowns = {name for name in unknowns if not any(name != other and name.endswith(other) for other in unknowns)}
        places += [
            k
            for k, token in enumerate(tokens)
            if token.kind == "name"
            and len(token.text) == 2
            and token.text[0] != "d"
            and token.text not in ("nu", "mu")
            and tokens[k - 1].text != "_"
        ]
    else:
        places = [value.start - 1 for value in _values(tokens) if "n" in value.shifts]
        single = sum(token.text == "=" for token in tokens) <= 1
        unknowns = {min((tokens[k].text for k in places), key=len)} if single and places else set()
    tokens, notes = list(tokens), []
    for k in sorted(set(places), reverse=True):
        whole = tokens[k]
        for name in (name for name in sorted(unknowns) if whole.text.endswith(name) and whole.text not in unknowns):
            tokens[k : k + 1] = [whole._replace(text=whole.text.removesuffix(name)), whole._replace(text=name)]
            notes.append(f"{whole.text} is read as {tokens[k].text}·{name}")
            break
    return tokens, list(dict.fromkeys(notes))
