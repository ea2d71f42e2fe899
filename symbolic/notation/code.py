"""A line of Python, C, MATLAB or Fortran that updates an array, brought to u[j,n+1] = …. It is only read as text."""

import re

from ...core.errors import InputError, shorten

_REFERENCE = re.compile(r"\b([A-Za-z]\w*)\s*((?:\[[^\[\]()]*\])+|\([^\[\]()]*\))")
_ROLL = re.compile(r"\broll\(\s*(\w+)\s*,\s*(?:shift\s*=\s*)?([-+]?\d{1,3})\s*(?:,\s*(?:axis\s*=\s*)?([012])\s*)?\)")
_ASSIGNMENT = re.compile(r"\s*([A-Za-z]\w*)\s*((?:\[[^\[\]]*\])+|\([^()]*\))?\s*([-+]?)=(?!=)([^=;]*);?\s*", re.DOTALL)
_NO_STATEMENT = re.compile(
    r"^\s*(?:for\b.*|do\b.*|end\s*(?:do|for)?;?|[{}])\s*$|(?:#|!|//|%).*$", re.MULTILINE | re.IGNORECASE
)
#: How arrays are named, from the newest level to the oldest.
_AGES = (
    "new|next|np1|p1|p|plus",
    "",
    "n|0|curr|current|now",
    "old|prev|last|1|o",
    "nm1|m1|m|2|older|oldold|minus",
    "nm2|m2|3",
)


def _age(name: str, stem: str) -> int | None:
    tags = [name[len(stem) :]] if name.startswith(stem) else []
    tags += [name[: -len(stem)]] if name.endswith(stem) and len(name) > len(stem) + 2 else []  # old_u, but not nu
    return next((k for k, age in enumerate(_AGES) for tag in tags if re.fullmatch(age, tag.strip("_").lower())), None)


def _parts(brackets: str) -> list[str]:
    return [part.replace(" ", "") for part in re.split(r",|\]\s*\[", brackets[1:-1])]


def _place(part: str) -> tuple[str, int, int | None] | None:
    """An index as a letter and its shift; a slice as ":", its start and its stop, counted from the array's end."""
    if match := re.fullmatch(r"([A-Za-z]\w*)([-+]\d{1,3})?", part):
        return match[1], int(match[2] or 0), None
    if match := re.fullmatch(r"(\d{0,3}):(?:[A-Za-z]\w*)?([-+]\d{1,3})?", part):
        return ":", int(match[1] or 0), int(match[2] or 0) if not re.search(r"[A-Za-z]", part) else None
    return None


def _plain_numbers(text: str) -> str:
    text = re.sub(r"\b(?:np|numpy|math|self)\.", "", _NO_STATEMENT.sub("", text)).replace("&\n", "").replace("\\\n", "")
    text = re.sub(r"(?<![\w.])(\d+\.?\d*|\.\d+)[dD]([-+]?\d+)\b", r"\1e\2", text)
    return (
        re.sub(r"(?<![\w.])(\d+\.\d*(?:[eE][-+]?\d+)?)(?:f|_dp|_wp|_8)\b", r"\1", text)
        .replace(".*", "*")
        .replace(".^", "^")
    )


def plain_code(text: str) -> tuple[str, list[str]] | None:
    """None if the text is no such line."""
    if (line := _ASSIGNMENT.fullmatch(_plain_numbers(text))) is None:
        return None
    target, brackets, sign, right = line.groups()
    rolls = _ROLL.findall(right)
    if rolls and (brackets is None or set(_parts(brackets)) == {":"}):
        count = 1 + max(int(axis or 0) for *_, axis in rolls)
        brackets, arrays = f"[{','.join(':' * count)}]", {name for name, *_ in rolls}
        if count > 1 and not all(axis for *_, axis in rolls):
            raise InputError("give every roll its axis")
        right = _ROLL.sub(
            lambda m: f"{m[1]}[{','.join(f'roll{-int(m[2]) * (k == int(m[3] or 0)):+}' for k in range(count))}]", right
        )
        stem = min(arrays, key=len)[0]
        right = re.sub(
            r"\b[A-Za-z]\w*\b(?!\s*[\[(])",
            lambda m: m[0] + brackets * (m[0] in arrays or _age(m[0], stem) is not None),
            right,
        )
    if brackets is None or None in (home := list(map(_place, _parts(brackets)))):
        return None
    places = [place for place in home if place is not None]
    timed = next((k for k, place in enumerate(places) if place[0] == "n"), None) if len(places) > 1 else None
    if timed is None and any(letter == "t" or (shift and letter != ":") for letter, shift, _ in places):
        return None  # one of the indices counts the levels
    if timed is not None and all(letter != ":" for letter, *_ in places):
        return None  # it is in the plain form already
    letters = list("j" if len(places) - (timed is not None) == 1 else "ijkl")
    references: dict[str, tuple[str, list[int]]] = {}
    for match in _REFERENCE.finditer(right := f"{target}{brackets} {sign} ({right})" if sign else right):
        own = list(map(_place, _parts(match[2])))
        pairs = [(a, b) for a, b in zip(own, places, strict=False) if a is not None and a[0] in (b[0], "roll")]
        if len(pairs) == len(own) == len(places):
            if any(None not in (a[2], b[2]) and (a[2] or 0) - a[1] != (b[2] or 0) - b[1] for a, b in pairs):
                raise InputError(f"the slice {shorten(match[0])} is not as long as {target}{brackets}")
            references[match[0]] = match[1], [a[1] - b[1] * (a[0] != "roll") for a, b in pairs]
    if not references:
        return None
    names = list(dict.fromkeys(name for name, _ in references.values()))
    levels = (
        {target: 1} if timed is not None else _levels(target, names, whole=all(place[0] == ":" for place in places))
    )
    if levels is None:
        return None

    def plain(name: str, shifts: list[int], level: int | None) -> str:
        shifts = list(shifts)
        level = level if timed is None or level is None else level + shifts.pop(timed)
        indices = [f"{letter}{shift:+}" for letter, shift in zip(letters, shifts, strict=False)]
        return f"{'u' if level is not None else name}[{','.join(indices + ([] if level is None else [f'n{level:+}']))}]"

    def replaced(match: re.Match[str]) -> str:
        name, shifts = references.get(match[0], ("", []))
        return plain(name, shifts, levels.get(name)) if name else match[0]

    read = ", ".join(f"{name} as level n{level or ''}" for name, level in levels.items() if timed is None)
    note = f"the line of code gives level n+1{f', with {read} on the right' if read else ''}"
    return f"{plain(target, [0] * len(places), 1)} = {_REFERENCE.sub(replaced, right)}", [note]


def _levels(target: str, names: list[str], *, whole: bool) -> dict[str, int] | None:
    """The level of each array on the right that holds the unknown. A `whole` one is computed before it is assigned."""
    stems = sorted({name[:k] for name in (target, *names) for k in range(1, len(name) + 1)} | {target[-1]}, key=len)
    stem = next(
        (
            stem
            for stem in stems
            if _age(target, stem) is not None and any(_age(name, stem) is not None for name in names)
        ),
        None,
    )
    ages = {name: _age(name, stem) for name in names if stem is not None and _age(name, stem) is not None}
    if not ages:
        return {names[0]: 0} if len(names) == 1 else None
    if target in ages and not whole:
        raise InputError(
            f"{target} is updated in place, which is ambiguous in a loop: a neighbour on the right may be the old "
            "value u[j-1,n] or the new one u[j-1,n+1]. Write the levels, or give the new array its own name"
        )
    if len(set(ages.values())) < len(ages):
        raise InputError(f"the order in time of {' and '.join(ages)} is unclear; write the levels, as in u[j,n-1]")
    return {name: -k for k, name in enumerate(sorted(ages, key=lambda name: ages[name] or 0))}
