"""`read_study` on a pipeline's folder, and what a `Study` then does."""

import gc
import pickle
import weakref
from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_result, eeg_info, ignore_checks, info_test
from numpy.testing import assert_allclose
from scipy import stats

import mne_infostats as mis
from mne_infostats.inputs.subjects.expressions import select_trials

pytestmark = ignore_checks
RUN = dict(n_permutations=40, rng=0)
NAMES = [f"sub-{k:02}" for k in range(1, 7)]
INFO = eeg_info()


def visit(rng, name, session, folder):
    """Write one recording in two stages, and its log. Return it as joined by hand."""
    codes = rng.permutation([1, 2] * 8)
    onsets = np.cumsum(rng.integers(100, 200, 16))
    log = pd.DataFrame(
        dict(
            onset=onsets / 100,
            cue=np.array(["go", "stop"])[codes - 1],
            correct=np.arange(16) % 5 != 1,
            rt=rng.random(16).round(3),
        )
    )
    events = np.c_[onsets, np.zeros(16, int), codes]
    data = 1e-6 * rng.standard_normal((16, 9, 6))
    epochs = mne.EpochsArray(data, INFO, events, event_id=dict(go=1, stop=2))
    (own := folder / name / f"ses-{session}" / "eeg").mkdir(parents=True)
    stem = own / f"{name}_ses-{session}_task-x"
    (own / f"{stem.name}_epo.fif").touch()  # the earlier stage, which is never opened
    epochs.drop([3]).save(f"{stem}_proc-clean_epo.fif", fmt="double")
    pause = pd.DataFrame([dict(onset=0.2, cue="pause")])
    pd.concat([pause, log]).to_csv(
        f"{stem}_events.tsv", sep="\t", index=False, na_rep="n/a"
    )
    group = "AB"[name > "sub-03"]
    epochs.metadata = log.drop(3).assign(session=session, group=group, subject=name)
    return epochs


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("derivatives"), np.random.default_rng(0)
    by_hand = [
        mne.concatenate_epochs(
            [visit(rng, name, ses, folder) for ses in ("post", "pre")]
        )
        for name in NAMES
    ]
    people = pd.DataFrame(dict(participant_id=NAMES, group=list("AAABBB")))[::-1]
    people.to_csv(folder / "participants.tsv", sep="\t", index=False)
    (folder / "sub-average").mkdir()
    (folder / "sub-average" / "sub-average_task-x_proc-clean_epo.fif").touch()
    study = mis.read_study(
        folder,
        data=folder / "**/*_events.tsv",
        participants=folder / "participants.tsv",
        match=dict(onset="onset"),
    )
    return folder, study, by_hand


def test_group_by_visit_of_the_correct_trials(lab, tmp_path):
    _, study, by_hand = lab
    ours, theirs = (
        mis.anova_cluster_test(X, "~ group * session", **RUN)["group:session"]
        for X in (study.query("correct"), [epochs["correct"] for epochs in by_hand])
    )
    assert_same_result(ours, theirs)
    ours.save(tmp_path / "a.h5")
    for result in ours, mis.read_result(tmp_path / "a.h5"):
        assert result.params["subject_ids"] == NAMES
        assert result.params["steps"] == [dict(method="query", argument="correct")]
        assert "selected the trials with “correct”" in result.methods_paragraph()


def test_a_study_shows_who_was_found(lab):
    _, study, by_hand = lab
    assert study.recordings.iloc[3].dropna().to_dict() == dict(
        subject="sub-02",
        session="pre",
        file="sub-02_ses-pre_task-x_proc-clean_epo.fif",
        table="sub-02_ses-pre_task-x_events.tsv",
        n_trials=15,
        joined_by="sub, ses, task; rows by onset",
    )
    wanted = pd.concat([epochs.metadata for epochs in by_hand])
    assert study.trials[wanted.columns].values.tolist() == wanted.values.tolist()
    assert study.trials.event.tolist() == wanted.cue.tolist()
    chosen = study.query("rt < 0.9 and subject != 'sub-02'")
    assert "5 subjects, 10 recordings" in repr(chosen) and "Left out: sub-02" in repr(
        chosen
    )
    assert "rt &lt; 0.9" in chosen._repr_html_()
    assert pickle.loads(pickle.dumps(chosen)).trials.equals(chosen.trials)


def test_a_study_never_changes_and_is_not_joined_again(lab):
    _, study, _ = lab
    table = study.trials
    table["rt"] = 0
    assert study.trials.rt.any()
    with pytest.raises(AttributeError):
        study.trials = table
    with pytest.raises(ValueError, match="Pass data to the call of read_study"):
        info_test(study, "rt", data=table)


def test_map_gets_a_copy_of_the_selected_trials_one_at_a_time(lab):
    _, study, by_hand = lab
    alive = []

    def crop(epochs):
        gc.collect(0)
        assert epochs.metadata.correct.all() and not any(
            ref() is not None for ref in alive[:-1]
        )
        alive.append(weakref.ref(epochs))
        return epochs.crop(0.01).drop([0])

    mapped = study.query("correct and session == 'pre'").map(crop)
    assert "map: crop" in repr(mapped) and not alive
    wanted = [e["correct and session == 'pre'"].crop(0.01).drop([0]) for e in by_hand]
    assert_same_result(info_test(mapped, "rt"), info_test(wanted, "rt"))
    assert len(alive) == 6
    assert len(mis.read_study(wanted).map(lambda e: e.drop([0])).trials) == 6 * 10
    assert len(wanted[0]) == 11


@pytest.mark.parametrize(
    "function", [mne.Epochs.average, lambda e: e.average(by_event_type=True)]
)
def test_averages_keep_the_columns_of_their_recording(lab, function):
    _, study, by_hand = lab
    by_event = function is not mne.Epochs.average
    formula = "~ group * session" + (" * event" if by_event else "")
    ours, theirs = (
        mis.anova_cluster_test(X, formula, terms="group:session", **RUN)[
            "group:session"
        ]
        for X in (study.map(function), by_hand)
    )
    assert_same_result(ours, theirs)


def test_windows_are_means_with_their_ends(lab):
    _, study, by_hand = lab
    windows = dict(a=dict(picks=["Cz", "Pz"], tmin=0.01, tmax=0.03), b=dict(picks="Fz"))
    X = [
        np.c_[data[:, [4, 7], 1:4].mean(axis=(1, 2)), data[:, 1].mean(axis=1)]
        for data in (epochs.get_data() for epochs in by_hand)
    ]
    tables = dict(data=[epochs.metadata for epochs in by_hand], adjacency="separate")
    ours = mis.anova_cluster_test(study.average(windows), "~ event", **RUN)["event"]
    assert_same_result(ours, mis.anova_cluster_test(X, "~ cue", **tables, **RUN)["cue"])
    assert ours.coords["space"].tolist() == ["a", "b"]
    with pytest.warns(RuntimeWarning, match="lacks Pzz"):
        assert len(study.average(dict(a=dict(picks=["Cz", "Pzz"]))).trials)
    with pytest.raises(ValueError, match="some of the keys"):
        study.average(dict(a=dict(start=0)))


def test_named_conditions_are_paired_by_subject(lab):
    folder, study, by_hand = lab
    backwards = mis.read_study(sorted(folder.glob("sub-0*/ses-post/eeg/*clean*"))[::-1])
    sides = dict(pre=study.query("session == 'pre'"), post=backwards)
    result = mis.permutation_cluster_test(sides, paired=True, stat_fun="t", **RUN)
    means = [
        [e[f"session == {s!r}"].get_data().mean(0).T for e in by_hand] for s in sides
    ]
    assert_allclose(result.stat, stats.ttest_rel(*means)[0], rtol=1e-5)
    assert result.params["group_names"] == ["pre", "post"]
    assert (
        "For group “pre”, we selected the trials with “session == 'pre'”. We took each "
        "subject's mean as one observation."
    ) in result.methods_paragraph()
    unpaired = mis.permutation_cluster_test(sides, **RUN)
    assert not unpaired.checks.set_index("name").passed["independence"]
    with pytest.raises(ValueError, match="sub-04 lack"):
        mis.permutation_cluster_test(
            [study, study.query("subject != 'sub-04'")], paired=True
        )


def runs(rng, shift):
    """One subject's two runs, which differ in their signal and in their mean of y."""
    return mis.read_study(
        [
            mne.EpochsArray(
                rng.standard_normal((30, 9, 3)) + shift * k,
                INFO,
                metadata=pd.DataFrame(
                    dict(subject="a", y=rng.normal(2 * k, 1, 30), half=k)
                ),
            )
            for k in (0, 1)
        ]
    )


@pytest.mark.parametrize(
    "test", [info_test, lambda X, y: mis.regression_cluster_test(X, f"~ {y}", y, rng=0)]
)
def test_recordings_are_kept_apart_unless_they_are_the_question(rng, test):
    study = runs(rng, 3)
    within, between = test(study, "y"), test(study, "half")
    assert within.params["blocks"] == "recording" and not within.mask().any()
    assert not between.params["blocks"] and between.mask().all()


def test_sessions_need_not_have_the_same_good_channels(lab):
    epochs = lab[2][0]
    parts = [epochs[:15], epochs[15:].reorder_channels(epochs.ch_names[::-1])]
    parts[1].info["bads"] = ["Cz"]
    test = partial(mis.regression_cluster_test, formula="~ rt", term="rt", **RUN)
    with pytest.warns(RuntimeWarning, match="Left out Cz of subject 'sub-01'"):
        result = test(mis.read_study(parts))
    good = [name for name in epochs.ch_names if name != "Cz"]
    assert_same_result(result, test(epochs, blocks="session", picks=good))


def test_participants_with_a_row_for_each_visit_and_missing_codes(lab):
    folder, _, _ = lab
    rows = [
        dict(participant_id=k, session=f"ses-{ses}", score=10 * k + len(ses))
        for ses in ("pre", "post")
        for k in range(6, 0, -1)
    ]
    study = mis.read_study(folder, participants=pd.DataFrame(rows), na_values=[13])
    scores = study.trials.drop_duplicates(["subject", "session"]).score
    assert_allclose(scores[:4], [14, np.nan, 24, 23])
    assert set(study.trials.session) == {"pre", "post"}


def test_stages_of_which_none_is_the_last_are_refused(tmp_path):
    for name in "sub-1_epo.fif", "sub-1_proc-ica_epo.fif":
        (tmp_path / name).touch()
    with pytest.raises(ValueError, match="several stages.*proc-ica"):
        mis.read_study(tmp_path)


def test_a_recording_that_changed_is_noticed(lab):
    held = [lab[2][0]]
    study = mis.read_study([lambda: held[0]])
    held[0] = held[0][::-1]
    with pytest.raises(ValueError, match="no longer has the trials"):
        info_test(study, "rt")


def test_a_covariate_of_trials_is_averaged_between_subjects(lab):
    by_hand = [epochs[k::2] for epochs in lab[2] for k in (0, 1)]
    for epochs in by_hand:
        epochs.metadata = epochs.metadata[["rt"]]
    age = np.linspace(20, 70, 12)
    averages = [epochs.average() for epochs in by_hand]
    assert_same_result(
        info_test(mis.read_study(by_hand, participants=dict(age=age)), "age", z="rt"),
        info_test(averages, age, z=[epochs.metadata.rt.mean() for epochs in by_hand]),
    )


def test_a_subject_without_a_covariate_is_left_out(lab):
    by_hand, age = lab[2], np.array([np.nan, 30, 45, 38, 61, 52])
    test = partial(
        mis.regression_cluster_test, formula="~ rt * age", term="rt:age", **RUN
    )
    with pytest.warns(RuntimeWarning, match="Left out subject 0"):
        result = test(by_hand, participants=dict(age=age), nan_policy="omit")
    assert_same_result(result, test(by_hand[1:], participants=dict(age=age[1:])))
    assert result.params["left_out_subjects"] == ["sub-01"]


def test_those_left_out_are_named_and_their_recordings_not_counted(lab):
    people = dict(participant_id=NAMES, age=[np.nan, 30, 45, 38, 61, 52])
    study, omit = mis.read_study(lab[0], participants=people), dict(nan_policy="omit")
    with pytest.warns(RuntimeWarning, match="Left out subject 'sub-01'"):
        result = mis.regression_cluster_test(study, "~ age", "age", **omit, **RUN)
    assert "from 10 recordings" in result.methods_paragraph()
    with pytest.warns(RuntimeWarning, match="predictor: subject 'sub-01'"):
        info_test(study, "age", **omit)


@pytest.mark.parametrize("options", [{}, dict(inference="ffx")])
def test_sessions_may_be_in_the_formula_and_in_the_blocks(lab, options):
    _, study, by_hand = lab
    test = partial(
        mis.regression_cluster_test, formula="~ session + rt", **RUN, **options
    )
    assert_allclose(
        test(study, term="rt").effect, test(by_hand, term="rt", blocks="session").effect
    )
    assert_same_result(test(study, term="session"), test(by_hand, term="session"))


def test_a_chain_of_functions_runs_once(lab):
    calls = []
    study = lab[1].map(lambda epochs: calls.append(1) or epochs).average({"whole": {}})
    info_test(study, "rt")
    assert len(calls) == 12


def test_recordings_that_may_be_copies_or_other_peoples(lab, tmp_path):
    epochs = mne.read_epochs(next(lab[0].glob("sub-01/**/*clean*")))
    for name in "a/sub-1_epo.fif", "b/sub-1_epo.fif", "a/sub-1_desc-new_epo.fif":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        epochs.save(tmp_path / name)
    for pattern, cause in ("*/sub-1_epo.fif", "one subject's"), ("a", "same onsets"):
        with pytest.warns(mis.AssumptionWarning, match=cause):
            assert "In doubt" in repr(mis.read_study(tmp_path / pattern))


def test_a_column_of_participants_makes_families(lab):
    people = pd.DataFrame(dict(participant_id=NAMES, family=list("xyzxyz")))
    study = mis.read_study(lab[0], participants=people, subject="family")
    assert study.recordings.subject.tolist() == list("xxxxyyyyzzzz")
    assert study.recordings.file[2].startswith("sub-04")


def test_a_files_word_joins_where_its_metadata_cannot(lab, tmp_path):
    for k, epochs in enumerate(lab[2][:3], 1):
        epochs.save(tmp_path / f"S{k}-epo.fif")
    people = dict(subject=["S3", "S1", "S2"], age=[3, 1, 2])
    trials = mis.read_study(tmp_path, participants=people).trials
    assert trials.groupby("subject").age.mean().tolist() == [1, 2, 3]


TABLE = pd.DataFrame(
    {"run": ["01", "02", "02"], "cue": ["go", None, "no"], "r t": [0.2, np.nan, 0.9]}
).assign(correct=[True, None, False])


@pytest.mark.parametrize(
    ("expression", "kept"),
    [
        ("run != 1", [1, 2]),
        ("run == '01'", [0]),
        ("`r t` > 0.1 and cue in ['no']", [2]),
        ("correct", [0]),
        ("not correct", [2]),
        ("cue != 'go'", [1, 2]),
        ("left & cue.notna()", [0, 2]),
    ],
)
def test_expressions(expression, kept):
    events = np.array(["a/left", "a/left", "b/left"], object)
    assert np.flatnonzero(select_trials(expression, TABLE, events)).tolist() == kept


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("cue != 1", "holds text"),
        ("cue != 'Go'", "Did you mean 'go'"),
        ("`r t` != '0.2'", "leave out the quotes"),
        ("cues == 'go'", "Did you mean 'cue'"),
        ("cue = 'go'", "Compare with =="),
        ("`r t`", "true or false"),
    ],
)
def test_expressions_that_cannot_be_meant(expression, cause):
    with pytest.raises(ValueError, match=cause):
        select_trials(expression, TABLE)
