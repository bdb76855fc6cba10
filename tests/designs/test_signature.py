"""Common options are declared once, shown in every signature, and never lost."""

import inspect
import re
from dataclasses import fields
from typing import get_type_hints

import numpy as np
import pytest

import mne_infostats as mis
from mne_infostats.designs.options import Options, PredictorOptions

PUBLIC = [
    member
    for module in (mis, mis.connectivity, mis.simulation)
    for name in module.__all__
    if callable(member := getattr(module, name))
]
FUNCTIONS = [f for f in PUBLIC if inspect.isfunction(f)] + [
    member
    for kind in filter(inspect.isclass, PUBLIC)
    for name, member in inspect.getmembers(kind, inspect.isfunction)
    if member.__module__.startswith("mne_infostats") and not name.startswith("_")
]


def test_every_typed_option_has_a_field_of_the_same_type():
    assert get_type_hints(PredictorOptions).items() <= get_type_hints(Options).items()


def test_every_field_can_be_set_by_some_test():
    offered = {name for f in FUNCTIONS for name in inspect.signature(f).parameters}
    assert {field.name for field in fields(Options)} <= offered


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda f: f.__qualname__)
def test_signatures_show_the_names_of_their_types(function):
    signature = str(inspect.signature(function))
    assert len(signature) < 1500
    assert not re.search(r"numpy\.\w*\.?_|collections\.abc|\*\*common", signature)
    assert "%(" not in function.__doc__


def test_a_misspelt_option_is_refused_with_the_right_name():
    with pytest.raises(TypeError, match="anova_cluster_test.*'n_permutations'"):
        mis.anova_cluster_test([], "~ a", n_permutation=10)


@pytest.mark.parametrize(
    ("test", "option"),
    [
        (mis.anova_cluster_test, "tail"),
        (mis.connectivity.surrogate_test, "max_memory"),
        (mis.permutation_cluster_test, "participant"),
    ],
)
def test_an_option_that_a_test_lacks_is_refused(test, option):
    with pytest.raises(TypeError, match=f"unexpected keyword argument '{option}'"):
        test(np.ones((4, 2, 9)), None, **{option: 1})
