"""Let a command take a group of options as one typed record. Typer itself knows only flat lists of arguments."""

import dataclasses
import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any


def with_records(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each argument that is a dataclass, and hand the command the filled record."""
    records, flat = {}, []
    for argument in inspect.signature(command).parameters.values():
        if isinstance(argument.annotation, type) and dataclasses.is_dataclass(argument.annotation):
            records[argument.name] = argument.annotation
            flat += inspect.signature(argument.annotation).parameters.values()
        else:
            flat.append(argument)

    @wraps(command)
    def call(**values: Any) -> None:
        for name, record in records.items():
            values[name] = record(**{field.name: values.pop(field.name) for field in dataclasses.fields(record)})
        command(**values)

    signature = inspect.Signature([argument.replace(kind=argument.KEYWORD_ONLY) for argument in flat])
    vars(call)["__signature__"] = signature
    call.__annotations__ = {argument.name: argument.annotation for argument in flat}
    return call
