"""Each trial gets its own row, or none with a word of why; never another's."""

import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_infostats as mis
from mne_infostats.inputs.subjects.identity import Identity, identify
from mne_infostats.inputs.subjects.join import join

INFO = mne.create_info(1, 250.0, "eeg")
EVENT_ID = dict(go=1, stop=2)
SEEDS = st.integers(0, 2**32 - 1)
seeded = settings(max_examples=25, derandomize=True, deadline=None)


def session(rng, n=48, jitter=0.6):
    """Return a log whose `row` counts the trials, and the events at 1,000 Hz."""
    onsets = 5 + np.cumsum(1.5 + jitter * rng.random(n))
    codes = rng.permutation([1, 2] * (n // 2))
    log = pd.DataFrame(
        dict(onset=onsets, cue=np.array(["go", "stop"])[codes - 1], row=range(n))
    )
    return log, np.c_[np.round(1000 * onsets), np.zeros(n), codes].astype(int)


def epochs_of(events, rows=slice(None)):
    """Each epoch's metadata say which row is truly its own."""
    truth = np.arange(len(events))[rows]
    return mne.EpochsArray(
        np.zeros((len(truth), 1, 2)),
        INFO,
        events[rows],
        event_id=EVENT_ID,
        metadata=pd.DataFrame(dict(truth=truth)),
    )


def with_pauses(log, rng):
    pauses = pd.DataFrame(dict(onset=log.onset.sample(3, random_state=rng) + 0.7))
    both = pd.concat([log, pauses.assign(cue=["pause", None, "BAD_blink"], row=-1)])
    return both.sort_values("onset")


def read(X, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study = mis.read_study(X, **options)
    return study.trials, " ".join(str(one.message) for one in caught)


@seeded
@given(SEEDS, st.sampled_from(["event", "onset"]), st.integers(0, 2), st.integers(0, 5))
def test_match_gives_true_rows_and_counts_the_rest(seed, by, n_lost, n_rejected):
    rng = np.random.default_rng(seed)
    log, events = session(rng)
    kept = np.sort(rng.permutation(len(log))[n_lost:])
    epochs = epochs_of(events, kept).drop(rng.permutation(len(kept))[:n_rejected])
    log = with_pauses(log, rng)
    # Another clock: with its own start and unit, a drift, and a little jitter.
    log["onset"] = 1.0002 * log.onset + 90 + rng.normal(0, 0.002, len(log))
    log["onset"] *= rng.choice([1, 1000])
    column = dict(event="cue", onset="onset")[by]
    trials, said = read(epochs, data=log, match={by: column})
    assert trials.row.tolist() == trials.truth.tolist()
    n_left_out = len(epochs) - len(trials)
    assert f"Left out {n_left_out} trial" in said if n_left_out else not said
    assert not n_left_out or (by == "event" and n_lost)


@seeded
@given(SEEDS, st.sampled_from([dict(event="cue"), dict(onset="onset")]))
def test_match_refuses_the_log_of_another_session(seed, match):
    rng = np.random.default_rng(seed)
    with pytest.raises(ValueError, match="Cannot match subject 0"):
        mis.read_study(epochs_of(session(rng)[1]), data=session(rng)[0], match=match)


def test_regular_onsets_are_matched_only_where_one_way_fits(rng):
    log, events = session(rng, jitter=0)
    options = dict(match=dict(onset="onset"))
    for epochs, start in (
        (epochs_of(events), 3.3),
        (epochs_of(events, slice(2, None)), 0),
    ):
        trials, _ = read(epochs, data=log.assign(onset=log.onset + start), **options)
        assert trials.row.tolist() == epochs.metadata.truth.tolist()
    with pytest.raises(ValueError, match="several ways"):
        mis.read_study(epochs, data=log.assign(onset=log.onset + 3.3), **options)


def test_match_takes_codes_and_epochs_in_another_order(rng):
    log, events = session(rng)
    epochs = epochs_of(events)
    for X in epochs[::-1], mne.concatenate_epochs([epochs["stop"], epochs["go"]]):
        assert "were reordered" in read(X, data=log)[1]
        trials, said = read(X, data=log.assign(c=events[:, 2]), match=dict(event="c"))
        assert not said and trials.row.tolist() == X.metadata.truth.tolist()


@seeded
@given(SEEDS, st.sampled_from(["none", "shifted", "swapped", "slipped", "surplus"]))
def test_events_bear_witness_against_a_wrong_join(seed, fault):
    rng = np.random.default_rng(seed)
    logs, events = map(list, zip(*(session(rng) for _ in range(4)), strict=True))
    X = list(map(epochs_of, events))
    if (
        fault == "shifted"
    ):  # in all subjects: a row too many first, and one too few last
        logs = [log.iloc[np.roll(range(48), 1)] for log in logs]
    elif fault == "swapped":
        logs[:2] = logs[1::-1]
    elif fault == "slipped":
        logs[2] = pd.concat([logs[2].drop(rng.integers(30)), logs[2][-1:]])
    elif fault == "surplus":
        logs[3] = with_pauses(logs[3], rng)
        with pytest.raises(ValueError, match="51 values, but subject 3.*match="):
            mis.read_study(X, data=logs)
        return
    trials, said = read(X, data=logs)
    assert ("'cue' follows" in said) == (trials.cue != trials.event).any()


def test_a_column_of_events_that_disagrees_fails_a_check(rng):
    log, events = session(rng)
    log = log.assign(trial_type=rng.permutation(log.cue), y=rng.random(48))
    epochs = mne.EpochsArray(rng.normal(size=(48, 1, 4)), INFO, events, 0, EVENT_ID)
    with pytest.warns(mis.AssumptionWarning, match="'trial_type' contradicts"):
        result = mis.regression_cluster_test(
            epochs, "~ y", "y", data=log, adjacency=False, n_permutations=40, rng=0
        )
    assert not result.checks.set_index("name").passed["join"]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    SEEDS, st.sampled_from(["sub-{:02}", "S{:02}"]), st.booleans(), st.integers(0, 4)
)
def test_files_are_joined_to_their_own_or_refused(seed, spelling, has_sessions, fault):
    rng = np.random.default_rng(seed)
    sessions = ["_ses-pre", "_ses-post"] if has_sessions else [""]
    stems = [spelling.format(k) + ses for k in range(1, 7) for ses in sessions]
    recordings, tables = (list(rng.permutation(stems)) for _ in range(2))
    culprit = tables[0]
    if fault == 1:
        tables.append(spelling.format(9) + sessions[0])
    elif fault == 2:
        tables.pop(0)
    elif fault == 3:
        tables[0] = culprit.replace("0", "9", 1)
    elif fault == 4:  # as many tables as recordings, but not the same ones
        tables.pop(0), recordings.remove(tables[0])
    sides = [
        identify([f"{s}{end}" for s in side])
        for side, end in [(recordings, "_epo.fif"), (tables, "_beh.csv")]
    ]
    if fault < 2:
        found = join(*sides, "data")
        assert [tables[k] for k in found.places] == recordings and not found.doubt
    else:
        with pytest.raises(ValueError, match=f"nothing for '{culprit}'"):
            join(*sides, "data")


@pytest.mark.parametrize(
    ("names", "subjects"),
    [
        (["exp1_pre_S01-epo.fif", "exp1_post_S02-epo.fif"], ["S01", "S02"]),
        (["subject_1.set", "subject_2.set"], ["subject_1", "subject_2"]),
        (["ctl_1.set", "ctl_2.set", "pat_1.set"], ["ctl_1", "ctl_2", "pat_1"]),
        (["ann/clean-epo.fif", "bob/clean-epo.fif"], ["ann", "bob"]),
        (["run-1_epo.fif", "run-2_epo.fif"], [None, None]),
    ],
)
def test_files_without_bids_names(names, subjects):
    assert [one.subject for one in identify(names)] == subjects


def test_order_never_overrules_the_names_that_there_are():
    offered = [Identity(name) for name in "abc"]
    assert join([Identity("a"), Identity(), Identity("c")], offered, "data").places == [
        0,
        1,
        2,
    ]
    with pytest.raises(ValueError, match="Name all of them"):
        join([Identity("c"), Identity(), Identity("a")], offered, "data")
