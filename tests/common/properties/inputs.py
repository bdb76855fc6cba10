"""The form and the order of the input do not matter, and the input is left as it was."""

from functools import cache, partial

import numpy as np

import mne_infostats as mis

from .. import forms
from ..canonical import N_SUBJECTS, SimulatedStudy, canonical_study
from ..outcomes import (
    TOLERANCE,
    all_maps,
    assert_close,
    assert_same,
    members,
)
from ..snapshot import snapshot
from . import for_every_test


def run_leaving_inputs_unchanged(call):
    before = snapshot([call.args, call.options])
    outcome = call.run()
    if snapshot([call.args, call.options]) != before:
        raise AssertionError("The test changed one of its inputs.")
    return outcome


@for_every_test
def inputs_unchanged(recipe, folder):
    fresh = recipe.call(canonical_study().map(lambda epochs: epochs))
    assert_same(run_leaving_inputs_unchanged(fresh), recipe.result, tolerance=0)


def same_result_from(form, recipe, folder):
    outcome = run_leaving_inputs_unchanged(form(recipe.call(), folder))
    assert_same(outcome, recipe.result)


for form in forms.FORMS:
    for_every_test(
        partial(same_result_from, form),
        name=f"form_{form.__name__}",
    )


@for_every_test
def form_time_frequency(recipe, folder):
    outcome = run_leaving_inputs_unchanged(forms.time_frequency(recipe.call()))
    for name, expected in members(recipe.result).items():
        result = members(outcome)[name]
        assert result.dims == ("freq", *expected.dims)
        assert result.coords["freq"].tolist() == forms.FREQS.tolist()
        for at_one_frequency in result.stat:
            assert_close(at_one_frequency, expected.stat, TOLERANCE, name)


@cache
def _outcome_with_subjects_reordered(recipe):
    order = np.random.default_rng(0).permutation(N_SUBJECTS)
    call = recipe.call(SimulatedStudy([canonical_study().epochs[i] for i in order]))
    before, after = (c.map(forms.values).args[0] for c in (recipe.call(), call))
    assert not np.array_equal(before, after), "The recipe has one subject."
    return call.run()


@for_every_test
def subjects_reordered_effect(recipe, folder):
    """The draws go by the subjects' places, so only what was observed stays the same."""
    outcome = _outcome_with_subjects_reordered(recipe)
    if isinstance(outcome, mis.LatencyDifference):
        assert np.isclose(outcome.difference, recipe.result.difference)
    else:
        assert_same(outcome, recipe.result, lambda result: {"effect": result.effect})


@for_every_test
def subjects_reordered_stat(recipe, folder):
    outcome = _outcome_with_subjects_reordered(recipe)
    assert_same(outcome, recipe.result, lambda result: {"stat": result.stat})


@cache
def _study_with_shuffled_channels():
    rng = np.random.default_rng(0)
    return canonical_study().map(
        lambda epochs: epochs.reorder_channels(
            rng.permutation(epochs.ch_names).tolist()
        )
    )


@for_every_test
def channels_reordered(recipe, folder):
    """Each subject has the channels in an order of its own."""
    outcome = recipe.call(_study_with_shuffled_channels()).run()
    assert_same(outcome, recipe.result, _maps_in_order_of_names)


def _maps_in_order_of_names(result):
    if "space" not in result.dims:
        return all_maps(result)
    places = result.coords["space"].tolist()
    if isinstance(places[0], tuple) and places[0][::-1] not in places:
        places = [tuple(sorted(edge)) for edge in places]  # These have no direction.
    order = sorted(range(len(places)), key=places.__getitem__)
    return {key: values[..., order] for key, values in all_maps(result).items()}
