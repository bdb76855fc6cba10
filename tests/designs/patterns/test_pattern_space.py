"""Which channels form each pattern."""

import numpy as np
import pytest
from helpers import CHANNELS, make_study
from numpy.testing import assert_array_equal

import mne_infostats as mis
from mne_infostats.designs.options import Options
from mne_infostats.designs.patterns.space import PatternOptions, Patterns
from mne_infostats.designs.run import start
from mne_infostats.inputs.subjects.loaded import load_study


def patterns_of(X, **asked):
    asked = PatternOptions(**asked)
    with start(Options()) as run:
        study = load_study(
            asked.roster(run, X), lambda _: {}, nan_policy="raise", normalize=None
        )
        return Patterns.of_study(study, asked)


def names_at(patterns, subject, place):
    own = patterns.study.subjects[subject].layout.space
    return own[patterns.channels_at(subject, place)].tolist()


@pytest.fixture
def study():
    study = make_study(np.random.default_rng(0), 4)
    study[1].info["bads"] = ["Cz"]
    study[1].reorder_channels(CHANNELS[::-1])
    return study


def test_all_channels_are_one_pattern_without_an_axis(study):
    patterns = patterns_of(study)
    scope = patterns.scope(Options())
    assert scope.layout.dims == ("time",)
    (points,) = patterns.batches(1, scope.tested)
    expected = study[1].get_data(picks="data").transpose(2, 1, 0)
    assert_array_equal(patterns.read(1, points), expected)


def test_regions_hold_the_channels_that_a_subject_has(study):
    patterns = patterns_of(study, roi={name: name[0] for name in CHANNELS})
    assert patterns.scope(Options()).layout.space.tolist() == ["F", "C", "P"]
    assert names_at(patterns, 0, 1) == ["C3", "Cz", "C4"]
    assert names_at(patterns, 1, 1) == ["C4", "C3"]


@pytest.mark.parametrize("searchlight", [True, 0.08])
def test_a_searchlight_is_a_centre_with_its_neighbours(study, searchlight):
    patterns = patterns_of(study, searchlight=searchlight)
    with pytest.warns(RuntimeWarning, match="Cz"):
        tested = patterns.scope(Options()).tested
    links = mis.make_adjacency(study[0].info, max_distance=patterns.asked.radius)
    for points in patterns.batches(1, tested):
        for point, values in zip(points, patterns.read(1, points), strict=True):
            time, centre = divmod(point, len(CHANNELS))
            near = np.array(CHANNELS)[links.toarray()[centre] > 0]
            names = names_at(patterns, 1, centre)
            assert set(names) == set(near) - {"Cz"}
            assert_array_equal(values, study[1].get_data(names)[..., time].T)
    assert not patterns.present[1, CHANNELS.index("Cz")]


def test_a_gap_voids_its_time_and_a_dead_channel_only_itself():
    X = np.random.default_rng(0).standard_normal((3, 10, 4, 5))
    X[0, 2, 1, 3], X[1, ..., 0], X[2, :, 3, 2] = np.nan, 0, 0
    with pytest.warns(RuntimeWarning, match="Left out"):
        tested = patterns_of(list(X)).scope(Options()).tested
    assert tested.tolist() == [True, False, True, True]
