"""What fdscope raises and warns. Imports nothing heavy, so that the command line starts at once."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher


class FdscopeError(Exception):
    """Base of the errors that fdscope raises on purpose."""


class InputError(FdscopeError, ValueError):
    """The input is malformed, out of range or outside fdscope's scope."""


class ComputationError(FdscopeError, ArithmeticError):
    """The input is well formed but has no computable answer: overflow, or a singular system."""


class FdscopeWarning(UserWarning):
    """A result needs care: the run is unstable, or less accurate than promised."""


def shorten(text: object, width: int = 60) -> str:
    """Users' text as one short printable line."""
    line = "".join(c if c.isprintable() else "?" for c in " ".join(str(text).split()))
    return line if len(line) <= width else line[: width - 1] + "…"


def _is_typo(typed: str, name: str) -> bool:
    """Whether `typed` is `name` misspelt. sbdf2, rk9 and asinh are near bdf2, rk7 and asin, but are other things."""
    if typed.lower() == name.lower():
        return True
    typed, name = typed.lower(), name.lower()
    extended = name in typed and re.sub(r"(.)\1", r"\1", typed) != name
    same_numbers = re.findall(r"\d+", typed) == re.findall(r"\d+", name)
    return typed[:1] == name[:1] and same_numbers and not extended and SequenceMatcher(None, typed, name).ratio() >= 0.8


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with a suggestion if it is only misspelt."""
    choices = sorted(known)
    close = [choice for choice in choices if _is_typo(shorten(name), choice)]
    if len(close) == 1:
        advice = f"did you mean '{close[0]}'?"
    else:
        advice = f"choose from {', '.join(choices)}" if choices else "there is none to choose from"
    return InputError(f"unknown {what} '{shorten(name)}'; {advice}")


def choose(what: str, name: object, known: Iterable[str]) -> str:
    """`name`, if it is among `known`."""
    choices = list(known)
    if not isinstance(name, str) or name not in choices:
        raise unknown(what, name, choices)
    return name
