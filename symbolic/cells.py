"""The cell widths that a user gives."""

from ..core.errors import InputError
from ..core.markup import Formula
from ..core.symbols import WIDTHS
from .notation.values import Value, positive
from .schemes.model import Scheme, widths
from .stability.stable_sets import Spacing


def read_spacing(dx: Value, dy: Value = None, dz: Value = None) -> Spacing | None:
    """dx serves each axis that has no width of its own."""
    if dx is None:
        if dy is not None or dz is not None:
            raise InputError("--dy and --dz need --dx")
        return None
    return {
        width: positive(width.name, dx if value is None else value)
        for width, value in zip(WIDTHS, (dx, dy, dz), strict=True)
    }


def check_spacing(scheme: Scheme, spacing: Spacing) -> None:
    """Refuse a width that the scheme would ignore."""
    for width in WIDTHS[1:]:
        if spacing[width] != spacing[WIDTHS[0]] and width not in widths(scheme):
            cause = (
                "names only dx, and so has square cells" if width in WIDTHS[: scheme.dimensions] else "has no such axis"
            )
            raise InputError(f"--{width} cannot be used: the scheme {cause}")


def describe_cell(scheme: Scheme, spacing: Spacing) -> Formula:
    return Formula(", ").join([Formula(f"{width} = ", spacing[width]) for width in dict.fromkeys(widths(scheme))])
