"""Initial data from a file that holds several axes, several fields or complex numbers."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..core.encoding import decoded
from ..core.errors import FdscopeWarning, InputError, shorten
from ..numeric.fourier import Array, samples_to_averages
from .column_reader import column_name, numbers, read_columns, read_matrix
from .formats import content
from .output import PathLike
from .results import read_arrays

#: A file's text, or its arrays.
Parsed = str | dict[str, Array]


def parse(path: PathLike) -> Parsed:
    data = content(path)
    binary = data.startswith((b"\x93NUMPY", b"PK\x03\x04")) or Path(path).suffix.lower() in (".npy", ".npz")
    return read_arrays(data, path) if binary else decoded(data, path)


def holds_complex(parsed: Parsed) -> bool:
    return "im_" in parsed[:1000] if isinstance(parsed, str) else any(map(np.iscomplexobj, parsed.values()))


def read_field(parsed: Parsed, path: PathLike, name: str, dimensions: int, *, samples: bool) -> Array | None:
    """The cell averages of one unknown. None for a plain real column, which `read_data` reads with its x."""
    try:
        values = (
            _from_text(parsed, name, dimensions, path)
            if isinstance(parsed, str)
            else _from_arrays(parsed, name, dimensions)
        )
    except InputError as error:
        raise InputError(f"{shorten(path, 200)}: {error}") from None
    return samples_to_averages(values) if samples and values is not None else values


def _from_arrays(arrays: dict[str, Array], name: str, dimensions: int) -> Array | None:
    others = [key for key in arrays if key not in ("x", "y", "z")]
    key = next((key for key in (f"field_{name}", name) if key in arrays), others[0] if len(others) == 1 else None)
    if dimensions == 1 and (key is None or (key == "u" and arrays[key].dtype.kind != "c")):
        return None
    if key is None:
        raise InputError(f"name the array of values '{name}'; the file holds {shorten(', '.join(arrays)) or 'none'}")
    values = arrays[key]
    if values.dtype.kind not in "biufc" or values.ndim != dimensions or not values.size:
        raise InputError(f"expected a {dimensions}-D array of numbers, not {values.dtype} of shape {values.shape}")
    if not np.isfinite(values).all():
        bad = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"index {bad.tolist()}: {values[tuple(bad)]} is not a finite number")
    return values


def _from_text(text: str, name: str, dimensions: int, path: PathLike) -> Array | None:
    columns = read_columns(text)
    header, axes = [label.strip() for label in columns.header], "xyz"[:dimensions]
    places = [column_name(label) for label in header]
    wanted = next((labels for labels in ([f"re_{name}", f"im_{name}"], [name]) if set(labels) <= set(header)), None)
    if dimensions == 1 and (wanted is None or header == ["x", "u"]):
        return None
    if wanted is None and set(axes) <= set(places) and len(header) == dimensions + 1:
        wanted = [label for label, place in zip(header, places, strict=True) if place not in axes]
    if wanted is None:
        if dimensions > 2 or set(axes) <= set(places):
            raise InputError(f"give an .npy file, or columns named {', '.join(axes)} and {name}")
        matrix, remarks = read_matrix(columns)
        for remark in remarks:
            warnings.warn(f"{shorten(path, 200)}: {remark}", FdscopeWarning, stacklevel=3)
        return matrix
    real, *imaginary = numbers(columns, [header.index(label) for label in wanted])
    values = real + 1j * imaginary[0] if imaginary else real
    if not set(axes) <= set(places):
        if dimensions > 1:
            raise InputError(f"a column of values needs the columns {', '.join(axes)} beside it")
        return values
    return _on_the_grid(values, numbers(columns, list(map(places.index, axes))))


def _on_the_grid(values: Array, coordinates: Sequence[Array]) -> Array:
    ticks, indices = zip(*(np.unique(axis, return_inverse=True) for axis in coordinates), strict=True)
    shape = tuple(map(len, ticks))
    if np.prod(shape, dtype=float) != len(values) or len(np.unique(np.ravel_multi_index(indices, shape))) < len(values):
        raise InputError(f"its {len(values)} rows do not fill a grid of {'x'.join(map(str, shape))} cells once")
    if any(len(axis) > 2 and np.ptp(np.diff(axis)) > 0.1 * np.diff(axis).min() for axis in ticks):
        raise InputError("its coordinates are not evenly spaced")
    grid = np.empty(shape, values.dtype)
    grid[indices] = values
    return grid
