"""Labels in names and in columns, and what must follow a query."""

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_result, ignore_checks
from numpy.testing import assert_allclose

import mne_infostats as mis
from mne_infostats.inputs.subjects.expressions import select_trials
from mne_infostats.inputs.subjects.identity import identify

INFO = mne.create_info(["Cz", "Pz"], 100.0, "eeg")
RUN = dict(n_permutations=40, rng=0, adjacency=False)
VISITS = [f"sub-{k}_ses-{ses}" for k in (1, 2) for ses in (1, 2)]


def epochs(rng, n=12):
    return mne.EpochsArray(rng.normal(size=(n, 2, 3)), INFO)


@pytest.fixture
def saved(rng, tmp_path):
    def save(stems):
        for stem in stems:
            epochs(rng).save(tmp_path / f"{stem}_epo.fif")
        return [tmp_path / f"{stem}_epo.fif" for stem in stems]

    return save


def logs(folder, stems, sessions):
    for stem, session in zip(stems, sessions, strict=True):
        table = pd.DataFrame(dict(session=[session] * 12, log=stem)).dropna(axis=1)
        table.to_csv(folder / f"{stem}_beh.csv", index=False)
    return folder / "*.csv"


@ignore_checks
@pytest.mark.parametrize("left", [[0, 2, 3, 4, 5, 6], [4]])
def test_lists_for_each_subject_follow_a_query(rng, left):
    X, y = [epochs(rng) for _ in range(7)], list(rng.normal(size=(7, 12)))
    roi = [{"Pz" if k % 3 else "Cz": "a"} for k in range(7)]
    study = mis.read_study(X).query(f"subject in {left}")

    def run(X, chosen):
        own_y, own_roi = ([values[k] for k in chosen] for values in (y, roi))
        return mis.info_permutation_cluster_test(X, own_y, roi=own_roi, **RUN)

    by_hand = run([X[k] for k in left], left)
    assert_same_result(run(study, range(7)), by_hand)
    assert_same_result(run(study, left), by_hand)


@ignore_checks
def test_groups_scores_and_own_tests_follow_a_query(rng):
    X, y = [epochs(rng) for _ in range(7)], list(rng.normal(size=(7, 12)))
    groups, ages = list("abaabba"), rng.normal(size=7)
    study, test = (
        mis.read_study(X).query("subject != 0"),
        mis.info_permutation_cluster_test,
    )
    assert_same_result(
        mis.info_difference_test(study, y, groups=groups, **RUN),
        mis.info_difference_test(X[1:], y[1:], groups=groups[1:], **RUN),
    )
    assert_same_result(
        test(study.map(mne.EpochsArray.average), ages, **RUN),
        test([one.average() for one in X[1:]], ages[1:], **RUN),
    )
    first = mis.subject_tests(test, study, y, **RUN)[0]
    assert_allclose(first.effect, test(X[1], y[1], **RUN).effect)
    with pytest.raises(ValueError, match="rows in study.trials"):
        test(study, [own[1:] for own in y], **RUN)


def test_a_logs_default_session_does_not_hide_that_of_the_file(saved, tmp_path):
    study = mis.read_study(saved(VISITS), data=logs(tmp_path, VISITS, [1] * 4))
    assert set(study.query("session == 1").trials.log) == set(VISITS[::2])
    assert set(study.trials.session_in_table) == {1}


def test_logs_whose_sessions_are_swapped_are_in_doubt(saved, tmp_path):
    with pytest.warns(mis.AssumptionWarning, match="sub-2_ses-1_epo.fif. says '2'"):
        mis.read_study(saved(VISITS), data=logs(tmp_path, VISITS, [1, 2, 2, 1]))


def test_a_column_that_contradicts_the_names_is_joined_in_doubt(saved):
    tables = [dict(session=1, row=[k] * 12) for k in range(4)]
    with pytest.warns(mis.AssumptionWarning, match="sub-1_ses-2 was joined to ses-1"):
        trials = mis.read_study(saved(VISITS), data=tables).trials
    assert trials.row[::12].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("named", [False, True])
def test_a_column_of_tasks_may_vary_within_a_recording(saved, named):
    tables = [
        dict(task=["go", "nogo"] * 6, row=k) | (dict(subject=k) if named else {})
        for k in (1, 2)
    ]
    trials = mis.read_study(
        saved(["sub-1_task-go", "sub-2_task-go"]), data=tables
    ).trials
    assert trials.task.tolist() == ["go", "nogo"] * 12
    assert trials.row[::12].tolist() == [1, 2]


def test_tables_of_another_task_are_joined_in_doubt(saved, tmp_path):
    tables = logs(tmp_path, ["sub-1_task-beh", "sub-2_task-beh"], [1, 1])
    with pytest.warns(mis.AssumptionWarning, match="task-eeg, but data is of task-beh"):
        study = mis.read_study(saved(["sub-2_task-eeg", "sub-1_task-eeg"]), data=tables)
    assert study.trials.log[0] == "sub-2_task-beh"


def test_the_order_of_a_subjects_logs_needs_a_word_that_confirms_it(saved, tmp_path):
    files = saved(VISITS[:2])
    logs(tmp_path, ["sub-1_day1", "sub-1_day2", "sub-1_post", "sub-1_pre"], [None] * 4)
    study = mis.read_study(files, data=tmp_path / "*day*.csv")
    assert study.trials.log[0] == "sub-1_day1"
    with pytest.warns(
        mis.AssumptionWarning, match="ses-1_epo.fif was joined to sub-1_post"
    ):
        mis.read_study(files, data=tmp_path / "*_p*.csv")


def test_a_file_of_no_subject_is_in_doubt(saved):
    with pytest.warns(mis.AssumptionWarning, match="everyone_epo.fif names no subject"):
        mis.read_study(saved(["sub-1", "sub-2", "everyone"]))


def test_a_date_names_no_subject():
    for names, subjects in [
        (["2021-03-02.csv", "2021-03-01.csv"], [None, None]),
        (["2021-03-02_10h15.07_7.csv", "2021-03-01_11h20.33_8.csv"], ["7", "8"]),
    ]:
        assert [one.subject for one in identify(names)] == subjects


def test_a_patient_and_a_control_of_one_number_stay_two_people(saved):
    stems = [f"{group}_S{k}_run-1" for group in ("control", "patient") for k in (1, 2)]
    assert mis.read_study(saved(stems)).recordings.subject.nunique() == 4


def test_an_exclusion_that_excludes_no_one_is_noticed(saved):
    study = mis.read_study(saved(["sub-01", "sub-02"]))
    with pytest.raises(ValueError, match="Did you mean 'sub-02'"):
        study.query("subject not in ['02']")
    with pytest.warns(RuntimeWarning, match="No trial has subject == 'sub-O2'"):
        study.query("subject != 'sub-O2'")


def test_ones_and_zeros_are_true_and_false():
    table = pd.DataFrame(dict(ok=[1, 0, np.nan, 1], n=[2, 1, 0, 1], rt=[0, 0, 0, 2]))
    for expression, kept in [
        ("ok and rt < 1", [0]),
        ("not ok", [1]),
        ("ok & n == 2 | ~ok", [0, 1]),
        ("n == 1 & rt > 1", [3]),
    ]:
        assert np.flatnonzero(select_trials(expression, table)).tolist() == kept
    with pytest.raises(ValueError, match="not true or false"):
        select_trials("n and rt < 1", table)


@pytest.mark.parametrize("n_first", [6, 9])
def test_groups_with_unequal_shares_of_the_runs_fail_a_check(saved, n_first):
    tables = [dict(cue=np.arange(12) < n) for n in (n_first, 12 - n_first)]
    study = mis.read_study(saved(["sub-1_run-1", "sub-1_run-2"]), data=tables)
    groups = [study.query("cue"), study.query("not cue")]
    if n_first == 6:
        assert mis.permutation_cluster_test(groups, **RUN).checks.passed.all()
        return
    with pytest.warns(mis.AssumptionWarning, match="unequal shares"):
        assert not mis.permutation_cluster_test(groups, **RUN).checks.passed.all()
