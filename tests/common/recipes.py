"""Finds the public tests, and the recipes that say how to call each of them.

A file ``recipe.py`` in any folder of the tests holds a function for each path through a test::

    @recipe(mis.regression_cluster_test, finds="reward")
    def rfx(study):
        return Call(study.epochs, "~ reward", "reward")

A recipe passes ``Epochs`` and lists of ``Evoked``; the suite makes the other forms from them.
The first recipe of each test is its main one. The others meet costly properties as slow tests.
"""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import mne

import mne_infostats as mis

from .canonical import canonical_study

TESTS = Path(__file__).parents[1]
DEFAULTS = {"n_permutations": 100, "rng": 0}


class Call:
    """The arguments of a test. The suite fills in `function`."""

    def __init__(self, *args, **options):
        self.args, self.options, self.function = args, options, None

    def replace(self, *args, **options):
        """Return a call with other first arguments, or with further options."""
        call = Call(*args, *self.args[len(args) :], **self.options | options)
        call.function = self.function
        return call

    def takes(self, option):
        return option in inspect.signature(self.function).parameters

    @property
    def recordings(self):
        """Each ``Epochs``, and each list of ``Evoked``, among the arguments."""
        found = []
        self.map(found.append)
        return found

    def map(self, function):
        """Return the call with a function applied to each of `recordings`."""

        def visit(value):
            if isinstance(value, mne.BaseEpochs) or _is_averages(value):
                return function(value)
            return list(map(visit, value)) if isinstance(value, list) else value

        return self.replace(*map(visit, self.args))

    def run(self, **options):
        defaults = {name: value for name, value in DEFAULTS.items() if self.takes(name)}
        return self.function(*self.args, **defaults | self.options | options)


def _is_averages(value):
    return isinstance(value, list) and all(isinstance(v, mne.Evoked) for v in value)


@dataclass(frozen=True, eq=False)
class Recipe:
    test: Callable
    arguments: Callable
    finds: Any
    through: Callable | None

    @property
    def name(self):
        return f"{self.test.__name__}.{self.arguments.__name__}"

    def call(self, study=None):
        """Return the call on a study; by default, on the canonical one."""
        if study is None:
            return self._canonical_call
        call = self.arguments(study)
        call.function = self.through or self.test
        return call

    @cached_property
    def _canonical_call(self):
        return self.call(canonical_study().map(lambda epochs: epochs))

    @cached_property
    def result(self):
        """The outcome on the canonical study. Properties share it, and must not change it."""
        return self.call().run()


def recipe(test, *, finds, through=None):
    """Mark a function from a `SimulatedStudy` to a `Call` as a recipe for `test`.

    `finds` is the planted effect that the test must find, as `assert_found` takes it; for a
    set of results, a dict of those; or a function that asserts it of the outcome. `through`
    is called in place of a test that does not take recordings first, and calls it in turn.
    """
    return lambda arguments: Recipe(test, arguments, finds, through)


@cache
def all_recipes():
    modules = [
        import_module(".".join(path.relative_to(TESTS).with_suffix("").parts))
        for path in sorted(TESTS.rglob("recipe.py"))
    ]
    values = [value for module in modules for value in vars(module).values()]
    return [value for value in values if isinstance(value, Recipe)]


def public_tests():
    """Return the exported functions whose annotation says that they return a test's outcome."""
    exports = [
        getattr(package, name)
        for package in (mis, mis.connectivity)
        for name in package.__all__
    ]
    outcomes = {mis.LatencyDifference.__name__} | {
        kind.__name__
        for kind in exports
        if inspect.isclass(kind) and hasattr(kind, "results_paragraph")
    }
    return [
        function
        for function in filter(inspect.isfunction, exports)
        if function is not mis.read_result and outcomes & _returned_names(function)
    ]


def _returned_names(function):
    return set(re.findall(r"\w+", str(inspect.signature(function).return_annotation)))
