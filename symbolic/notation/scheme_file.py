"""Scheme files in TOML. The format is described in docs/files.md."""

import os
import tomllib
from typing import Any

from ...core import limits
from ...core.encoding import read_text
from ...core.errors import InputError, choose, shorten

FORMAT = 1
_KEYS = {
    "name": str,
    "equation": str,
    "pde": str,
    "space": (str, list),
    "stepper": (str, dict),
    "parameters": dict,
}


def read_scheme_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The file's settings, checked for their names and types."""
    text = read_text(path)
    try:
        limits.check("the length of the file", len(text), 10 * limits.TEXT_LENGTH)
        settings = tomllib.loads(text.replace("\u00a0", " "), parse_float=lambda digits: digits.replace("_", ""))
        if str(settings.pop("format", FORMAT)) != str(FORMAT):
            raise InputError(f"it has another format; this fdscope reads format {FORMAT}")
        for key, value in settings.items():
            if not isinstance(value, _KEYS[choose("key", key, _KEYS)]):
                raise InputError(f"'{key}' cannot be {shorten(repr(value))}")
        if not {"equation", "pde"} & set(settings):
            raise InputError("it needs an 'equation', or a 'pde' with 'space' and 'stepper'")
        if any(c in settings.get(key, "") for c in "\f\b" for key in ("equation", "pde")):
            raise InputError("LaTeX needs single quotes in TOML, which keep its backslashes")
    except (ValueError, RecursionError) as error:
        hint = "; LaTeX needs single quotes" if "\\" in str(error) else ""
        raise InputError(f"{shorten(path, 200)}: {error}{hint}") from None
    return settings
