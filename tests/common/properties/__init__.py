"""The properties: functions of a `Recipe` and a temporary folder, which assert something."""

import pkgutil
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

import pytest

_PROPERTIES = {}


class Property(NamedTuple):
    name: str
    check: Callable
    slow: bool


def for_every_test(check=None, *, name=None, slow=False):
    """Register a property. A `slow` one is left out of ``make test``."""
    if check is None:
        return lambda check: for_every_test(check, name=name, slow=slow)
    name = name or check.__name__
    assert name not in _PROPERTIES, f"There are two properties called {name}."
    _PROPERTIES[name] = Property(name, check, slow)
    return check


def all_properties():
    for module in pkgutil.iter_modules(__path__, f"{__name__}."):
        pytest.register_assert_rewrite(module.name)
        import_module(module.name)
    return list(_PROPERTIES.values())
