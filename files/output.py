"""Write files atomically: a failed run leaves an existing file whole."""

import io
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..core.errors import InputError, shorten

PathLike = str | os.PathLike[str]
FIGURES, PAGES = (".png", ".pdf", ".svg"), (".html", ".htm")


def check_target(path: PathLike, suffixes: Iterable[str]) -> Path:
    """Refuse a path that cannot be written, before any work is spent on it."""
    target, allowed = Path(path), list(suffixes)
    if target.suffix.lower() not in allowed:
        raise InputError(f"cannot write {shorten(path, 200)}: its name must end in {' or '.join(allowed)}")
    if os.path.isdir(target) or not os.path.isdir(target.parent):
        cause = "it is a folder" if os.path.isdir(target) else "its folder does not exist"
        raise InputError(f"cannot write {shorten(path, 200)}: {cause}")
    return target


def write(path: Path, content: bytes | memoryview | str) -> None:
    target = Path(os.path.realpath(path))  # write through a link, not over it
    scratch = target.with_name(f".fdscope-{secrets.token_hex(6)}.part")
    data = content.encode(errors="replace") if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # a pipe or a device is written to, never replaced
            path.write_bytes(data)
            return
        with scratch.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {shorten(path, 200)}: {error.strerror}") from None
    finally:
        if os.path.exists(scratch):
            scratch.unlink()


def rendered(figure: Any, suffix: str) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=suffix.lower().lstrip("."), dpi=150)
    return stream.getvalue()


def write_figure(path: Path, figure: Any) -> None:
    write(path, rendered(figure, path.suffix))
