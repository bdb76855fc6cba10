"""Lets the pickles of earlier releases find classes that have since moved.

A pickle names the module of each class that it holds. When such a class moves, add its
old module here.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_PACKAGE = __name__.partition(".")[0]
_MOVED = {
    "inputs.layout": {
        "Anatomy": "inputs.space.layout",
        "Layout": "inputs.space.layout",
    },
    "inputs.matrices": {
        f"Named{form}": "inputs.space.adjacency_names"
        for form in ("CSR", "CSC", "COO", "LIL")
    },
    "inputs.series": {
        "PickedEpochs": "inputs.recordings.time_series",
        "Windows": "inputs.recordings.time_series",
        "Series": "inputs.recordings.time_series",
    },
    "results.anova": {"AnovaResult": "results.result_set"},
}


class _FormerModule(ModuleType):
    """Holds nothing, and imports a class from its new home when a pickle asks for it."""

    def __getattr__(self, name: str) -> Any:
        homes = _MOVED[self.__name__.removeprefix(f"{_PACKAGE}.")]
        if name not in homes:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{_PACKAGE}.{homes[name]}"), name)


def register_former_modules() -> None:
    """Make the old modules importable."""
    for former in _MOVED:
        name = f"{_PACKAGE}.{former}"
        sys.modules.setdefault(name, _FormerModule(name))
