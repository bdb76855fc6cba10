"""Turns nested dataclasses into one flat dict of JSON values, and back with checks.

A field whose default is None is left out of the dict while it is None.
"""

import json
from dataclasses import MISSING, asdict, fields, is_dataclass
from numbers import Real
from typing import Any, Literal, TypeVar, cast, get_args, get_origin

_Record = TypeVar("_Record")


def flatten(record: Any) -> dict[str, Any]:
    """Return the fields of a dataclass and of those within it, as plain values."""
    flat: dict[str, Any] = {}
    for entry in fields(record):
        value = getattr(record, entry.name)
        if is_dataclass(value):
            flat |= flatten(value)
        elif value is not None or entry.default is not None:
            # Through JSON, so that a value is the same before and after saving.
            flat[entry.name] = json.loads(json.dumps(value, default=_plain))
    return flat


def _plain(value: Any) -> Any:
    return asdict(value) if is_dataclass(type(value)) else value.tolist()


def read_record(kind: type[_Record], flat: Any, **parts: Any) -> _Record:
    """Build a dataclass from `parts` and a flat dict, or say which key is wrong."""
    if not isinstance(flat, dict):
        raise ValueError(f"expected a dict, got {type(flat).__name__}")
    for entry in fields(cast(Any, kind)):
        if entry.name in parts:
            continue
        if is_dataclass(entry.type):
            parts[entry.name] = read_record(cast(type, entry.type), flat)
        elif entry.name in flat:
            if not _fits(value := flat[entry.name], entry.type):
                raise ValueError(f"{entry.name!r} cannot be {repr(value)[:80]}")
            parts[entry.name] = value
        elif entry.default is MISSING:
            raise ValueError(f"{entry.name!r} is missing")
    return kind(**parts)


def _fits(value: Any, kind: Any) -> bool:
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Literal:
        return value in inner
    if origin is list:
        return isinstance(value, list) and all(_fits(item, inner[0]) for item in value)
    if origin is dict:
        return isinstance(value, dict) and all(
            _fits(v, inner[1]) for v in value.values()
        )
    if origin is not None:  # a union
        return any(_fits(value, option) for option in inner)
    if kind in (int, float):  # users may pass 2 for 2.0, and the reverse
        return isinstance(value, Real) and (kind is float or float(value).is_integer())
    return kind is Any or isinstance(value, kind)
