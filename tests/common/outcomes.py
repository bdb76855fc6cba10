"""Compares what tests return: a result, a set or list of results, or a tuple of numbers."""

from collections.abc import Mapping

import numpy as np
from numpy.testing import assert_allclose

import mne_infostats as mis

# Files of averages, and some kernels, hold single precision.
TOLERANCE = 1e-4


def members(outcome):
    """Return the outcome's results by name."""
    if isinstance(outcome, mis.StatResult):
        return {"": outcome}
    return dict(outcome if isinstance(outcome, Mapping) else enumerate(outcome))


def documents(outcome):
    """Return the objects that users save and show: a list's members, or the outcome."""
    return outcome[:2] if isinstance(outcome, list) else [outcome]


def all_maps(result):
    p_values = {"p": result.pvalues(), "uncorrected p": result.pvalues(None)}
    return {"stat": result.stat, "effect": result.effect} | p_values


def assert_same(actual, expected, maps=all_maps, tolerance=TOLERANCE):
    """Compare ``maps(result)``, a dict of arrays, for each result of two outcomes."""
    assert type(actual) is type(expected)
    if isinstance(expected, tuple):
        assert_close(actual, expected, tolerance, "numbers")
        return
    assert list(members(actual)) == list(members(expected))
    for name, result in members(actual).items():
        wanted = maps(members(expected)[name])
        for key, values in maps(result).items():
            assert_close(values, wanted[key], tolerance, f"{key} {name}")


def assert_close(actual, expected, tolerance, what):
    assert np.shape(actual) == np.shape(expected), what
    assert np.isfinite(expected).any(), what
    floor = tolerance * np.nanmedian(np.abs(expected))
    assert_allclose(actual, expected, rtol=tolerance, atol=floor, err_msg=what)
