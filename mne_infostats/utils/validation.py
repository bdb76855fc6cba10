"""Checks of single options, which every layer uses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import cache
from numbers import Integral, Real
from typing import Any, Literal, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

_Record = TypeVar("_Record")
_types_of: Callable[[type], dict[str, Any]] = cache(get_type_hints)

ALPHA = 0.05
"""The conventional level, used where the user gives none."""


def check_option(name: str, value: Any, allowed: Sequence[Any]) -> None:
    """Refuse a value that is not one of a few."""
    simple = value is None or isinstance(value, str | Integral)
    if not simple or value not in allowed:
        choices = ", ".join(map(repr, allowed))
        raise ValueError(f"{name} must be one of {choices}, got {value!r}.")


def check_count(name: str, value: Any, minimum: int) -> int:
    """Return a whole number that is at least `minimum`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}.")
    return int(value)


def check_share(name: str, value: Any) -> None:
    """Refuse a value that does not lie strictly between 0 and 1."""
    if not 0 < value < 1:
        raise ValueError(f"{name} must lie between 0 and 1, got {value!r}.")


def check_choice(name: str, value: Any, choices: Any) -> None:
    """Refuse a value that is not among those of a ``Literal`` type."""
    check_option(name, value, get_args(choices))


def check_literals(options: Any) -> None:
    """Check each field of a dataclass whose type is a ``Literal`` against its choices."""
    for name, kind in _types_of(type(options)).items():
        if get_origin(kind) is Literal:
            check_choice(name, getattr(options, name), kind)


def gather(record: type[_Record], values: Mapping[str, Any], **fixed: Any) -> _Record:
    """Build a dataclass from those `values` that are its fields, or else `fixed` ones."""
    given, names = {**values, **fixed}, [f.name for f in fields(cast(Any, record))]
    return record(**{name: given[name] for name in names if name in given})


def check_alpha(alpha: float) -> None:
    """Refuse a significance level that is none."""
    if not 0 < alpha <= 1:
        raise ValueError(f"alpha must lie between 0 and 1, got {alpha!r}.")


def check_baseline(baseline: Any) -> list[float | None]:
    """Return a baseline's start and stop; None stands for an end of the data."""
    is_pair = isinstance(baseline, tuple | list | np.ndarray) and len(baseline) == 2
    if not is_pair or not all(
        time is None or isinstance(time, Real) for time in baseline
    ):
        raise ValueError(f"baseline must be (start, stop) in s, got {baseline!r}.")
    return [None if time is None else float(time) for time in baseline]
