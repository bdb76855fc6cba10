"""The test of decoding, from the user's call to its result."""

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import (
    CHANNELS,
    N_STUDIES,
    assert_rate_is_nominal,
    eeg_info,
    failed,
    ignore_checks,
    texts,
    volume_source_space,
)
from naive_decoding import naive_score
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import (
    KFold,
    LeaveOneGroupOut,
    LeaveOneOut,
    ShuffleSplit,
    StratifiedGroupKFold,
    StratifiedKFold,
    cross_val_score,
)

import mne_infostats as mis
from mne_infostats.designs.decoding import first_level

ACTIVE = slice(2, 5)
ROI = {name: name[0] for name in CHANNELS}


def decode(X, y="kind", **options):
    defaults = {"n_permutations": 100, "rng": 0}
    return mis.decoding_cluster_test(X, y, **defaults | options)


def subject(rng, effect=2.0, n_trials=48, info=None):
    """Tools raise the channels 4 and 5, and the rating raises channel 1, at `ACTIVE` times."""
    info, number = info or eeg_info(), np.arange(n_trials)
    table = pd.DataFrame(
        dict(
            kind=np.where(number % 2, "face", "tool"),
            three=np.array(list("cab"))[number // 5 % 3],
            task=np.where(number // 2 % 2, "seen", "imagined"),
            item=number % 24,
            rating=rng.normal(size=n_trials),
        )
    ).sample(frac=1, random_state=rng, ignore_index=True)
    table["run"] = number * 3 // n_trials
    data = rng.normal(size=(n_trials, info["nchan"], 7))
    data[table.kind == "tool", 4:6, ACTIVE] += effect
    data[:, 1, ACTIVE] += effect * table.rating.to_numpy()[:, None]
    return mne.EpochsArray(1e-6 * data, info, metadata=table)


@pytest.fixture(scope="module")
def study():
    rng = np.random.default_rng(0)
    return [subject(rng) for _ in range(5)]


def naive_course(epochs, y, splits, picks=None):
    data = epochs.get_data(picks or "data").transpose(2, 0, 1)
    return [naive_score(at, at, np.asarray(y), splits) for at in data]


def stratified(y):
    order = np.random.RandomState(0).permutation(len(y))
    splits = StratifiedKFold(5).split(order, np.asarray(y)[order])
    return [(order[train], order[test]) for train, test in splits]


def assert_finds_active(result):
    assert result.mask()[ACTIVE].all()
    assert 2 <= result.effect.argmax() < 5


@pytest.mark.parametrize("column", ["kind", "three", "rating"])
def test_scores_are_those_of_scikit_learns_folds(study, column):
    result, y = decode(study, column), study[3].metadata[column]
    splits = list(KFold(5).split(y)) if column == "rating" else stratified(y)
    assert result.dims == ("time",)
    expected = naive_course(study[3], y, splits)
    assert_allclose(result.subject_effects[3], expected, atol=1e-6)
    assert_allclose(result.effect, result.subject_effects.mean(axis=0))
    if column != "three":
        assert_finds_active(result)


def test_one_subjects_null_is_that_of_refitting_under_every_labelling():
    rng, y = np.random.default_rng(0), np.arange(8) % 2
    X = rng.normal(size=(8, 2, 3)) + y[:, None, None]
    with pytest.warns(mis.AssumptionWarning, match="only 36 distinct"):
        result = decode(X, y, cv=KFold(2))
    halves = [w for w in np.ndindex(2, 2, 2, 2) if sum(w) == 2]
    splits = list(KFold(2).split(y))
    labellings = [y] + [np.r_[a, b] for a in halves for b in halves]
    scores = np.array(
        [
            [naive_score(x, x, own, splits) for x in X.swapaxes(0, 1)]
            for own in labellings
        ]
    )
    assert result.params["exact"] and result.params["n_permutations"] == 36
    assert_allclose(result.pvalues(None), np.mean(scores[1:] >= scores[0], axis=0))


def test_generalisation_tests_each_decoder_at_every_time(study):
    result, y = decode(study, generalize=True), study[0].metadata.kind.to_numpy()
    data = study[0].get_data().transpose(2, 0, 1)
    expected = [[naive_score(a, b, y, stratified(y)) for b in data] for a in data]
    assert result.dims == ("train_time", "test_time")
    assert_allclose(result.subject_effects[0], expected, atol=1e-6)
    assert result.mask()[ACTIVE, ACTIVE].all()
    assert "20 to 40 ms in training" in result.results_paragraph()
    with pytest.raises(ValueError, match="two axes of time"):
        result.to_mne()


@pytest.mark.parametrize("space", [{}, dict(roi=ROI), dict(searchlight=True)], ids=str)
def test_the_diagonal_is_the_course_also_by_frequency_and_with_exclusions(study, space):
    def power(epochs):
        data = np.stack([epochs.get_data(), epochs.get_data()[..., ::-1]], axis=2)
        axes = epochs.times, np.array([10.0, 20.0])
        return mne.time_frequency.EpochsTFRArray(
            epochs.info, data, *axes, metadata=epochs.metadata
        )

    X, options = list(map(power, study[:3])), dict(cv=2, n_shuffles=8, **space)
    course = decode(X, **options)
    exclude = np.zeros((2, 7, *course.stat.shape[1:]), bool)
    exclude[1, 0] = exclude[0, :, 6] = True
    matrix = decode(X, generalize=True, exclude=exclude, **options)
    assert_array_equal(np.isnan(matrix.effect), exclude)
    diagonal = matrix.effect[:, np.arange(7), np.arange(7)]
    assert_allclose(diagonal[:, 1:6], course.effect[:, 1:6], atol=1e-6)
    assert_allclose(matrix.patterns().data[..., 1:], course.patterns().data[..., 1:])


@pytest.mark.filterwarnings("ignore:Some channels are bad")
def test_regions_and_searchlights_use_the_channels_that_a_subject_has(study):
    X = [epochs.copy() for epochs in study]
    X[1].info["bads"] = ["C3"]
    y = X[1].metadata.kind
    regions, lights = decode(X, roi=ROI), decode(X, searchlight=True)
    expected = naive_course(X[1], y, stratified(y), ["Cz", "C4"])
    assert_allclose(regions.subject_effects[1, :, 1], expected, atol=1e-6)
    assert regions.to_data_frame().peak_channel.iloc[0] == "C"
    near = np.array(CHANNELS)[mis.make_adjacency(eeg_info()).toarray()[4] > 0]
    expected = naive_course(X[1], y, stratified(y), [c for c in near if c != "C3"])
    assert_allclose(lights.subject_effects[1, :, 4], expected, atol=1e-6)
    assert np.isnan(lights.subject_effects[1, :, 3]).all()
    assert lights.mask()[ACTIVE, 4:6].all()


def test_mixed_sensor_types_count_alike_whatever_their_units(study):
    info = mne.create_info(CHANNELS, 100.0, ["eeg"] * 4 + ["mag"] * 5)
    units = np.repeat([1, 1e-8], [4, 5])[:, None]
    X = [
        mne.EpochsArray(e.get_data() * units, info, metadata=e.metadata) for e in study
    ]
    mixed, plain = decode(X), decode(study)
    assert_allclose(mixed.stat, plain.stat)
    assert_allclose(mixed.patterns().data, plain.patterns().data * units)
    assert "magnetometers" in texts(mixed.plot(show=False))


def test_sources_by_searchlight_and_unmorphed():
    rng, src, y = np.random.default_rng(0), volume_source_space(), np.arange(24) % 2
    vertices = src[0]["vertno"]
    data = rng.normal(size=(4, 24, len(vertices), 3))
    data[:, :, 0, 1] += 4 * y

    def estimates(n_left_out):
        return [
            [mne.VolSourceEstimate(x[:n], [vertices[:n]], 0, 0.01) for x in own]
            for own, n in zip(data, len(vertices) - n_left_out, strict=True)
        ]

    options = dict(cv=2, n_shuffles=16)
    result = decode(
        estimates(np.zeros(4, int)),
        [y] * 4,
        searchlight=0.031,
        adjacency=src,
        **options,
    )
    near = np.linalg.norm(src[0]["rr"][vertices] - src[0]["rr"][vertices[0]], axis=1)
    assert_array_equal(result.effect[1] > 0.8, near <= 0.031)
    assert result.patterns().get_peak() == (vertices[0], 0.01)
    assert result.plot(show=False).axes
    unmorphed = decode(estimates(np.arange(4)), [y] * 4, **options)
    assert unmorphed.effect.argmax() == 1
    with pytest.raises(ValueError, match="morph"):
        unmorphed.patterns()


@pytest.mark.parametrize("cv", [5, LeaveOneGroupOut()], ids=["number", "splitter"])
def test_blocks_are_held_out_whole(study, cv):
    table = study[0].metadata
    splits = list(LeaveOneGroupOut().split(table, groups=table.run))
    result = decode(study, blocks="run", cv=cv)
    expected = naive_course(study[0], table.kind, splits)
    assert_allclose(result.subject_effects[0], expected, atol=1e-6)


def test_items_keep_a_decoder_from_recognising_stimuli():
    rng = np.random.default_rng(0)
    X = [subject(rng, effect=0, n_trials=96) for _ in range(6)]
    for epochs in X:
        epochs._data += 3e-6 * rng.normal(size=(24, 9, 7))[epochs.metadata.item]
    with pytest.warns(mis.AssumptionWarning, match="the same 'item'"):
        leaking = decode(X)
    with pytest.warns(mis.AssumptionWarning, match="Pass items='item'"):
        decode(X, train="run == 0", test="run > 0", n_shuffles=32)
    result = decode(X, items="item")
    assert leaking.effect.mean() > 0.65
    assert abs(result.effect.mean() - 0.5) < 0.06
    assert "two stages" not in result.methods_paragraph()
    assert "whole stimuli" in result.methods_paragraph()


@pytest.mark.parametrize("cv", [5, StratifiedGroupKFold(3)], ids=["number", "splitter"])
def test_items_find_what_holds_across_stimuli(study, cv):
    assert_finds_active(decode(study, items="item", cv=cv))


@pytest.mark.parametrize(
    "options",
    [dict(items="item"), dict(train="run == 0", test="run > 0"), dict(blocks="run")],
    ids=["items", "across", "blocks"],
)
def test_a_study_with_several_recordings_of_each_subject(study, options):
    runs = []
    for number, epochs in enumerate(study):
        for run in range(3):
            runs.append(epochs[f"run == {run}"])
            runs[-1].metadata = runs[-1].metadata.assign(subject=f"sub-{number}")
    result = decode(mis.read_study(runs, subject="subject"), **options)
    assert_allclose(result.effect, decode(study, **options).effect)
    assert_finds_active(result)


def test_from_one_condition_to_another(study):
    seen, imagined = "task == 'seen' and run < 2", "task == 'imagined'"
    X = [epochs.copy() for epochs in study]
    table = X[0].metadata
    split = [tuple(np.flatnonzero(table.eval(side)) for side in (seen, imagined))]
    expected = naive_course(X[0], table.kind, split)
    table.loc[~table.eval(f"{seen} or {imagined}"), "kind"] = (
        None  # unused, so no fault
    )
    result = decode(X, train=seen, test=imagined)
    assert_allclose(result.subject_effects[0], expected, atol=1e-6)
    assert result.params["n_trials"][0] == sum(map(len, split[0]))
    assert_finds_active(result)


def test_trials_on_both_sides_are_still_held_out():
    rng = np.random.default_rng(0)
    X = [subject(rng, effect=0) for _ in range(8)]
    result = decode(X, train="run >= 0", test="task == 'seen'")
    assert abs(result.effect.mean() - 0.5) < 0.05


def test_the_null_shuffles_each_side_in_turn(study, monkeypatch):
    seen, decoder = [], first_level.Decoder
    monkeypatch.setattr(
        first_level, "Decoder", lambda *args: seen.append(args) or decoder(*args)
    )
    decode(study[0], train="task == 'seen'", test="task == 'imagined'")
    (((train, test),), labels), *_ = seen
    moved = [(labels[:, side] != labels[0, side]).any(axis=1) for side in (train, test)]
    assert not np.any(moved[0] & moved[1])
    assert np.sum(moved, axis=1).tolist() == [99, 99]


def test_min_subjects_counts_those_with_an_effect():
    rng = np.random.default_rng(0)
    X = [subject(rng, effect=3 * (k < 3)) for k in range(6)]
    assert_finds_active(result := decode(X, min_subjects=3))
    assert "at least 3 of these 6" in result.results_paragraph()
    assert not decode(X, min_subjects=5).mask().any()
    assert_finds_active(decode(X[:2], min_subjects=2))


@ignore_checks
def test_corrections_latencies_and_each_subjects_own_test(study):
    result = decode(
        study, corrections=["depth", "stepdown", "tdp"], n_permutations=1000
    )
    for correction in ("maxstat", "stepdown", "depth"):
        assert result.mask(correction=correction)[ACTIVE].any()
    assert result.true_discoveries(result.mask()) > 0
    assert decode(study, threshold="tfce").mask()[ACTIVE].all()
    later = decode([epochs.copy().shift_time(0.05) for epochs in study])
    assert mis.compare_latencies(later, result, rng=0).difference == pytest.approx(0.05)
    own = mis.subject_tests(
        mis.decoding_cluster_test, study, "kind", n_permutations=100, rng=0
    )
    assert_allclose([one.effect for one in own], result.subject_effects)
    assert mis.prevalence(own).n_significant[3] == 5


def test_a_drift_does_not_lift_random_classes_above_chance():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 40, 2, 2)) + np.arange(40)[:, None, None]
    y = [rng.permutation(40) % 2 for _ in X]
    with pytest.warns(RuntimeWarning, match="Pass cv=5"):
        ordered = decode(list(X), y, cv=StratifiedKFold(5), n_shuffles=32)
    assert ordered.effect.mean() > 0.6
    for options in ({}, dict(items=[100 * k + np.arange(40) for k in range(60)])):
        scores = decode(list(X), y, n_shuffles=32, **options).subject_effects[:, 0]
        assert abs(scores.mean() - 0.5) < 3 * scores.std() / np.sqrt(len(X))


def test_a_short_radius_is_not_called_max_distance(study):
    with (
        pytest.warns(RuntimeWarning, match="^A distance of 0.001 m leaves 9 of 9"),
        pytest.raises(ValueError, match="more than its centre"),
    ):
        decode(study, searchlight=0.001)


def test_blocked_classes_under_drift_fail_a_check():
    rng, y = np.random.default_rng(0), np.arange(80) // 10 % 2
    X = rng.normal(size=(6, 80, 6, 4)) + 0.4 * rng.normal(size=(6, 80, 6, 4)).cumsum(1)
    with pytest.warns(mis.AssumptionWarning, match="autocorrelated"):
        assert "drift" in failed(decode(list(X), [y] * 6))


def test_patterns_have_the_signals_unit_and_sign(study, tmp_path):
    result = decode(study, generalize=True)
    result.save(tmp_path / "decoding-stat.h5")
    pattern = mis.read_result(tmp_path / "decoding-stat.h5").patterns()
    assert pattern.comment == "tool - face" and pattern.ch_names == CHANNELS
    planted = np.zeros(9)
    planted[4:6] = 2e-6
    assert_allclose(pattern.data[:, ACTIVE].mean(axis=1), planted, atol=0.6e-6)
    slope = decode(study, "rating").patterns().data[1, ACTIVE]
    assert_allclose(slope, 2e-6, atol=0.3e-6)
    tools = [e.metadata.three.where(e.metadata.kind == "face", "d") for e in study]
    several = decode(study, tools, cv=2).patterns()
    assert [one.comment for one in several] == [f"{name} - mean" for name in "abcd"]
    assert_allclose(several[3].data[4:6, ACTIVE].mean(), 0.75 * 2e-6, atol=0.3e-6)


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({}, ["Chance", "One subject", "tool - face", "Time (s)"]),
        (dict(generalize=True), ["Training time (s)", "The diagonal", "Pattern"]),
        (dict(searchlight=True), ["Channel in this cluster", "Pattern"]),
        (dict(roi=ROI, generalize=True), ["The diagonal"]),
    ],
    ids=["course", "matrix", "searchlight", "regions"],
)
def test_figures(study, options, shown):
    text = texts(decode(study, cv=2, n_shuffles=16, **options).plot(show=False))
    assert all(words in text for words in shown)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(y=["kind", "task"]), "one variable"),
        (dict(train="task == 'seen'"), "an expression for each"),
        (dict(train="run > 5", test="run == 0"), "holds for no trial"),
        (dict(train="kind == 'tool'", test="run == 0"), "constant in the training"),
        (dict(cv=1), "at least 2"),
        (dict(cv=30), "Too few trials"),
        (dict(cv=ShuffleSplit(random_state=0)), "exactly once"),
        (dict(cv=LeaveOneOut()), "fewer folds"),
        (dict(y="run", blocks="run"), "pass them as items"),
        (dict(items="run"), "y differs"),
        (dict(searchlight=4), "radius in m"),
        (dict(searchlight=True, roi=ROI), "not both"),
        (dict(n_shuffles=1), "at least 2"),
    ],
    ids=str,
)
def test_errors_name_the_mend(study, options, message):
    with pytest.raises(ValueError, match=message):
        decode(study, **options)


def test_too_few_subjects_averages_and_too_many_channels_for_lda(study):
    with pytest.raises(ValueError, match="min_subjects=1"):
        decode(study[:2])
    with pytest.raises(ValueError, match="single trials"):
        decode([epochs.average() for epochs in study], [0, 1, 0, 1, 0])
    X, y = np.random.default_rng(0).normal(size=(20, 2, 30)), np.arange(20) % 2
    with pytest.raises(ValueError, match="decoding_cluster_test"):
        mis.info_permutation_cluster_test(
            X, y, measure="lda", roi=["all"] * 30, multivariate=True
        )


@pytest.mark.slow
@ignore_checks
def test_false_positives_with_unequal_classes():
    rng, y = np.random.default_rng(0), np.arange(20) % 3 == 0
    assert_rate_is_nominal(
        [
            decode(
                list(rng.normal(size=(3, 20, 4, 3))),
                [y] * 3,
                cv=2,
                n_shuffles=16,
                rng=k,
            )
            .mask(correction="maxstat")
            .any()
            for k in range(N_STUDIES)
        ]
    )


@pytest.mark.slow
@ignore_checks
def test_real_recordings_are_decoded_as_well_as_by_scikit_learn(recordings):
    X = [epochs["match", "nonmatch"] for epochs in recordings("uci_visual_erp")]
    result = decode(X, "condition", n_permutations=1024)
    best, at = result.to_data_frame().iloc[0], np.searchsorted(X[0].times, 0.375)
    assert best.p <= 0.005 and best.tmin <= 0.3 and best.tmax >= 0.45
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    theirs = [
        cross_val_score(
            lda,
            e.get_data()[..., k],
            e.metadata.condition,
            cv=stratified(e.metadata.condition),
            scoring="roc_auc",
        )
        for e in X
        for k in (at - 6, at, at + 6)
    ]
    assert result.effect[[at - 6, at, at + 6]].mean() > np.mean(theirs) - 0.015
