"""The symbolic half of the reproduction, apart from the figures so that a second process loads it quickly."""

from typing import Any

from .tables import rates_table, stability_table
from .verdicts import verify


def derive() -> dict[str, Any]:
    """The verdicts, and Tables 1 and 4, by the names of their files."""
    return {"verdicts": verify(), "table1": stability_table(), "table4": rates_table()}
