"""Write the reproduction of the paper to a folder."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..core.errors import InputError, shorten
from ..files.output import PathLike, write, write_figure
from .derived import derive
from .reproduction import Reproduction, Track, reproduce


def run_and_write(out: PathLike | None, track: Track, proved: Callable[[], dict[str, Any]]) -> Reproduction:
    if out is None:
        return reproduce(track, proved, lambda _: None)
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {shorten(out, 200)}: {error.strerror}") from None

    def save(figure: Figure) -> None:
        for suffix in (".png", ".pdf"):
            write_figure(Path(out, "figure1" + suffix), figure)

    result = reproduce(track, proved, save)
    for name, table in result.tables.items():
        for suffix, style in ((".csv", "csv"), (".tex", "latex")):
            write(Path(out, name + suffix), table.format(style) + "\n")
    write(Path(out, "derivations.tex"), result.verification.derivations("latex") + "\n")
    return result


def reproduce_paper(out: PathLike | None = None) -> Reproduction:
    """Compute the tables, the figure and the verdicts of Courtès (2016), and write them to the folder `out`."""
    return run_and_write(out, lambda jobs, _: jobs, derive)
