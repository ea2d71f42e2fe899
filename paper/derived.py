"""The symbolic half of the reproduction, apart from the figures so that a second process loads it quickly."""

from typing import Any

from .statements import Statements
from .tables import rates_table, stability_table
from .verdicts import check


def derive() -> dict[str, Any]:
    """The verdicts but for those on the runs, and Tables 1 and 4, by the names of their files."""
    return {"verdicts": check(Statements(), runs=False), "table1": stability_table(), "table4": rates_table()}
