"""Checks of single options, which every layer uses."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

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
