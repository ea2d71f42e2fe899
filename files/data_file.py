"""Initial data from a file: .npy, .npz or text."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..core.errors import FdscopeWarning, InputError, shorten
from ..numeric.fourier import Array, samples_to_averages
from ..symbolic.notation.values import Value, positive
from .column_reader import Columns, column_name, numbers, read_columns, resolution
from .field_file import Parsed, holds_complex, parse, read_field
from .output import PathLike


@dataclass(frozen=True, eq=False)
class DataFile:
    """Cell averages, and the `origin` that puts the cell centres at the file's x (0 if it has none)."""

    values: Array
    origin: float


@dataclass(frozen=True, kw_only=True)
class _Raw:
    u: Array
    x: Array | None
    #: What to call each row in a message, as in "line 7".
    unit: str
    labels: Sequence[int] | Array
    #: How finely x was stored.
    rounding: tuple[float, float] = (0.0, 0.0)
    #: Readings that may be wrong, which the right number of cells settles; and choices that were made.
    doubts: Sequence[str] = ()
    remarks: Sequence[str] = ()


def read_data(
    path: PathLike,
    *,
    length: Value = None,
    cells: int | None = None,
    samples: bool = False,
    dimensions: int = 1,
    field: str = "u",
) -> DataFile:
    """Read one column of values, or columns x and u.

    `length` and `cells`, if given, are checked against the file, and show whether it repeats its first point
    at the end. With `samples`, the values are point values, and become the averages of their interpolant.
    A file may hold more `dimensions`, complex numbers, or several fields, of which one is read.
    """
    parsed = parse(path)
    general = dimensions > 1 or field != "u" or holds_complex(parsed)
    if general and (values := read_field(parsed, path, field, dimensions, samples=samples)) is not None:
        return DataFile(values, 0.0)
    values, origin = _read(parsed, path, length, cells, samples)
    return DataFile(values, origin or 0.0)


def read_aligned(
    parsed: Parsed,
    path: PathLike,
    origins: list[float],
    *,
    length: Value,
    cells: int | None,
    samples: bool,
    place: float = 0.0,
) -> Array:
    """One of several files of a run, on the cells of the first that has an x. Its own origin joins `origins`."""
    values, origin = _read(parsed, path, length, cells, samples)
    if origin is None:
        return values
    origin -= place * float(positive("length", length)) / len(values)
    origins.append(origin)
    shift = (origin - origins[0]) * len(values) / float(positive("length", length))
    if abs(shift - round(shift)) > 0.05:
        raise InputError(f"{shorten(path, 200)}: its x are off those of the first file by {shift:.3g} cells")
    return np.roll(values, round(shift))


def _read(
    parsed: Parsed, path: PathLike, length: Value, cells: int | None, samples: bool
) -> tuple[Array, float | None]:
    size, name = None if length is None else float(positive("length", length)), shorten(path, 200)
    try:
        raw = _from_text(parsed, cells) if isinstance(parsed, str) else _from_arrays(parsed)
        values, origin, note = _periodic(raw, size, cells)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    for remark in filter(None, [note, *raw.remarks, *(raw.doubts if cells != len(values) else ())]):
        warnings.warn(f"{name}: {remark}", FdscopeWarning, stacklevel=3)
    return samples_to_averages(values) if samples else values, None if raw.x is None else origin


def _looks_like_x(values: Array) -> bool:
    gaps = np.diff(values)
    return len(gaps) > 1 and gaps.min() > 0 and gaps.max() < 1.1 * gaps.min()


def _choose_columns(columns: Columns) -> tuple[int | None, int]:
    """Those of x and u."""
    names, width = list(map(column_name, columns.header)), len(columns.header)
    for name in ("x", "u"):
        if names.count(name) > 1:
            raise InputError(f"the header has two columns for {name}")
    if width > 2 and "u" not in names:
        raise InputError(f"line {columns.lines[0]} has {width} columns; keep u, or x and u, or name them in a header")
    x = names.index("x") if "x" in names and width > 1 else None
    u = names.index("u") if "u" in names else 0 if x == 1 else width - 1
    if width == 2 and not (names[u] == "u" and columns.rows[0][1 - u][:1].isalpha() and x is None):
        x = 1 - u
    return x, u


def _from_text(text: str, cells: int | None) -> _Raw:
    columns = read_columns(text, cells)
    if len(columns.rows) == 1 and len(columns.rows[0]) > 2 and not any(columns.header):  # a row vector
        (row,) = columns.rows
        columns = columns._replace(header=[""], lines=columns.lines * len(row), rows=[[field] for field in row])
    x, u = _choose_columns(columns)
    if x is not None:
        places, values = numbers(columns, (x, u))
        rounding = resolution([row[x] for row in columns.rows])
        return _Raw(
            u=values, x=places, unit="line", labels=columns.all_lines, rounding=rounding, remarks=columns.remarks
        )
    remarks = list(columns.remarks)
    if column_name(columns.header[u]) == "x":
        remarks.append("the only column is named x, and was read as the values")
    for k, name in enumerate(columns.header):
        with suppress(InputError):
            if k != u and _looks_like_x(numbers(columns, (k,))[0]):
                remarks.append(f"the column '{shorten(name)}' was not used; if it holds the positions, name it x")
    (values,) = numbers(columns, (u,))
    return _Raw(u=values, x=None, unit="line", labels=columns.all_lines, doubts=columns.doubts, remarks=remarks)


def _from_arrays(arrays: dict[str, Array]) -> _Raw:
    if len(arrays) == 1 and (table := next(iter(arrays.values()))).dtype.names:  # a record array
        arrays = {name: table[name] for name in table.dtype.names}
    arrays = {name: array.ravel() if array.ndim == 2 and 1 in array.shape else array for name, array in arrays.items()}
    x_name = "x" if "x" in arrays else next((name for name in arrays if column_name(name) == "x"), None)
    others = [name for name in arrays if name != x_name]
    named = (
        name for wanted in ("u", "u0", "values") for name in sorted(others, reverse=True) if name.lower() == wanted
    )
    key = next(named, others[0] if len(others) == 1 else None)
    if key is None:
        raise InputError(f"name the array of values 'u'; the file holds {shorten(', '.join(arrays)) or 'none'}")
    u, x = arrays[key], None if x_name is None else arrays[x_name]
    if x is None and u.shape[1:] == (2,):
        x, u = u.T
    for array in (u,) if x is None else (u, x):
        if array.dtype.kind not in "biuf" or array.ndim != 1 or not array.size or array.shape != u.shape:
            raise InputError(f"expected real numbers, one for each cell, not {array.dtype} of shape {array.shape}")
        if not np.isfinite(array).all():
            bad = int(np.argmin(np.isfinite(array)))
            raise InputError(f"index {bad}: {array[bad]} is not a finite number")
    unused = [
        name for name in others if name != key and arrays[name].shape == u.shape and arrays[name].dtype.kind == "f"
    ]
    remarks = [
        f"the array '{shorten(name)}' was not used; if it holds the positions, name it x"
        for name in unused
        if x is None and _looks_like_x(arrays[name])
    ]
    places = None if x is None else x.astype(float)
    return _Raw(u=u.astype(float), x=places, unit="index", labels=range(len(u)), remarks=remarks)


def _spacing(raw: _Raw, x: Array) -> tuple[float, float]:
    """dx, and how far rounding may have moved an x."""
    gaps = np.diff(x)
    usual = float(np.median(gaps))
    if usual <= 0:
        raise InputError(f"{raw.unit} {raw.labels[int(np.argmax(gaps <= 0)) + 1]}: x must increase")
    absolute, relative = raw.rounding
    slack = min(max(absolute, max(relative, 2e-7) * float(np.abs(x).max())), 0.1 * usual)
    spacing = float(x[-1] - x[0]) / len(gaps)
    drift = np.abs(x[1:] - x[0] - spacing * np.arange(1, len(x))) > 1.01 * slack
    for uneven in (np.abs(gaps - usual) > 2.01 * slack, drift):
        if uneven.any():
            k = int(uneven.argmax()) + 1
            raise InputError(f"{raw.unit} {raw.labels[k]}: x = {x[k]:.9g} breaks the even spacing of {usual:.6g}")
    return spacing, slack


def _periodic(raw: _Raw, length: float | None, cells: int | None) -> tuple[Array, float, str]:
    """The values of one period, the origin, and what the user should be told."""
    u, count, last = raw.u, len(raw.u), f"{raw.unit} {raw.labels[-1]}"
    tolerance = 1e-9 * float(np.abs(u).max())
    if count > 2:  # single precision and short decimals repeat a value only to six digits or so
        tolerance = max(tolerance, min(2e-5 * float(np.abs(u).max()), 0.02 * abs(u[-1] - u[-2])))
    closes = count > 2 and abs(u[0] - u[-1]) <= tolerance
    repeated, origin, certain = closes and cells == count - 1, 0.0, False
    if raw.x is not None and count > 1:
        spacing, slack = _spacing(raw, raw.x)
        if length is not None:
            certain, span = True, float(raw.x[-1] - raw.x[0])
            repeated = abs(span - length) <= 3 * slack
            if not repeated and abs(span + spacing - length) > 3 * slack:
                raise InputError(f"its x covers a period of {span + spacing:.9g}, but the length is {length:.9g}")
            if repeated and not closes:
                raise InputError(f"{last} is one period after the first, but u is {u[-1]:.9g} and not {u[0]:.9g}")
            spacing = length / (count - repeated)
        origin = float(raw.x[0]) - spacing / 2
        origin = 0.0 if abs(origin) <= slack else origin
    if repeated:
        return u[:-1], origin, f"{last} repeats the first point one period later, and was left out"
    if closes and not certain and cells != count and abs(u[0] - u[1]) > tolerance:
        advice = f"if it repeats the periodic end point, --cells {count - 1} leaves it out; --cells {count} keeps it"
        return u, origin, f"{last} equals the first value and was kept; {advice}"
    return u, origin, ""
