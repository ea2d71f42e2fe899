"""Save a solution, and load it back. The .npz format is described in docs/files.md."""

import io
import json
import zipfile
import zlib
from tokenize import TokenError

import numpy as np

from ..core.encoding import read_bytes
from ..core.errors import InputError, shorten
from ..numeric.fourier import Array
from ..numeric.solver import Solution
from .output import PathLike, check_target, write

FORMAT_VERSION = 1
SUFFIXES = (".npy", ".csv", ".npz")
_DAMAGED = (OSError, ValueError, EOFError, MemoryError, RuntimeError, TokenError, zipfile.BadZipFile, zlib.error)
_SCALARS = ("length", "origin", "time", "dt", "steps", "error_estimate")


def save(solution: Solution, path: PathLike) -> None:
    """As .npy (the final cell averages), .csv (x, u and any snapshots) or .npz (all, with the settings)."""
    target, stream = check_target(path, SUFFIXES), io.BytesIO()
    if target.suffix.lower() == ".npy":
        np.save(stream, solution.values)
    elif target.suffix.lower() == ".csv":
        header = ",".join(["x", "u", *(f"u(t={time:.12g})" for time in solution.snapshot_times)])
        columns = np.column_stack([solution.x, solution.values, *solution.snapshots])
        np.savetxt(stream, columns, fmt="%.17g", delimiter=",", header=header, comments="")
    else:
        facts = {key: getattr(solution, key) for key in (*_SCALARS, "warnings")}
        np.savez(
            stream,
            format_version=FORMAT_VERSION,
            x=solution.x,
            u=solution.values,
            snapshots=solution.snapshots,
            snapshot_times=solution.snapshot_times,
            run=json.dumps(facts),
            settings=json.dumps(solution.settings),
        )
    write(target, stream.getbuffer())


def read_arrays(raw: bytes, path: PathLike) -> dict[str, Array]:
    """The arrays of an .npz file, or the one of an .npy file under "u". Pickles are refused."""
    try:
        with io.BytesIO(raw) as stream:
            loaded = np.load(stream, allow_pickle=False)
            return {"u": loaded} if isinstance(loaded, np.ndarray) else {k: np.asarray(v) for k, v in loaded.items()}
    except _DAMAGED as error:
        cause = "it is not a plain NumPy array, and pickles are never loaded" if "pickle" in str(error) else error
        raise InputError(f"cannot read {shorten(path, 200)}: {shorten(cause, 120)}") from None


def load(path: PathLike) -> Solution:
    """A solution that `save` wrote as .npz."""
    arrays = read_arrays(read_bytes(path), path)
    try:
        version = int(arrays["format_version"])
        if version == FORMAT_VERSION:
            facts = json.loads(str(arrays["run"]))
            return Solution(
                values=arrays["u"],
                snapshots=arrays["snapshots"],
                snapshot_times=arrays["snapshot_times"],
                warnings=tuple(facts["warnings"]),
                settings=json.loads(str(arrays["settings"])),
                **{key: facts[key] for key in _SCALARS},
            )
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{shorten(path, 200)} is not a result that fdscope saved as .npz") from None
    raise InputError(f"{shorten(path, 200)} has format {version}; this fdscope reads format {FORMAT_VERSION}")
