"""Each check fails on a study that breaks its assumption, and not on one that keeps it."""

import pickle
from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import (
    DATA,
    N_STUDIES,
    assert_rate_is_nominal,
    eeg_info,
    failed,
    ignore_checks,
    info_test,
    make_study,
)
from scipy import stats
from scipy.signal import lfilter

import mne_infostats as mis

RUN = dict(n_permutations=40, rng=0)
one = partial(mis.permutation_cluster_1samp_test, **RUN)
groups = partial(mis.permutation_cluster_test, **RUN)
regress = partial(mis.regression_cluster_test, **RUN)


def drifting(rng, shape, amount=0.5):
    return lfilter([1], [1, -amount], rng.standard_normal(shape), axis=1)


def drift(rng, broken):
    X, y = drifting(rng, (6, 60, 20)), drifting(rng, (6, 60), 0.5 * broken)
    return info_test(list(X), list(y))


def local_drift(rng, broken):
    """A blocked predictor, and a drift in only a fifth of the points."""
    X = rng.standard_normal((8, 80, 20, 4))
    X[:, :, :4] = drifting(rng, (8, 80, 4, 4), 0.5 * broken)
    return info_test(list(X), [np.roll(np.arange(80) // 10 % 2, k) for k in range(8)])


def block_offsets(rng, broken):
    block = np.arange(200) // 25
    X = rng.standard_normal((200, 30)) + rng.standard_normal((8, 30))[block]
    data = dict(y=rng.standard_normal(200) + rng.standard_normal(8)[block], b=block)
    return regress(X, "~ y", "y", data=data, blocks=None if broken else "b")


def blocked_epochs(rng, broken):
    labels = np.arange(160) // 20 % 2 if broken else rng.integers(2, size=160)
    X = drifting(rng, (9, 160, 8), 0.7).swapaxes(0, 1)
    events = np.c_[np.arange(160) * 10, 0 * labels, labels + 1]
    epochs = mne.EpochsArray(X, eeg_info(), events)
    return groups([epochs["1"], epochs["2"]])


def shared_trend(rng, broken):
    trial = np.linspace(-1, 1, 60)
    X = rng.standard_normal((12, 60, 20)) + 0.5 * trial[:, None]
    data = [dict(y=rng.standard_normal(60) + trial, trial=trial) for _ in X]
    return regress(list(X), "~ y" if broken else "~ y + poly(trial, 3)", "y", data=data)


def simple_effect(rng, broken):
    data = dict(a=np.tile(["x", "y"], 20), b=np.repeat(["u", "v"], 20))
    formula = "~ a * b" if broken else "~ a * C(b, Sum)"
    return regress(rng.standard_normal((40, 10)), formula, "a", data=data)


def unequal_groups(rng, broken):
    n = 10 if broken else 30
    return groups([2 * rng.standard_normal((n, 30)), rng.standard_normal((30, 30))])


def growing_noise(rng, broken):
    y = np.exp(rng.standard_normal(40))
    X = rng.standard_normal((40, 30)) * y[:, None] ** (0.5 * broken)
    return regress(X, "~ y", "y", data=dict(y=y))


def subject_column(rng, broken):
    data = dict(y=rng.standard_normal(60), Participant_ID=np.arange(60) % 6)
    options = {} if broken else dict(blocks="Participant_ID")
    return regress(rng.standard_normal((60, 10)), "~ y", "y", data=data, **options)


def unnamed_subjects(rng, broken):
    owner = rng.permutation(120) % 12
    X = (
        rng.standard_normal((120, 30))
        + broken * 0.5 * rng.standard_normal((12, 30))[owner]
    )
    return info_test(X, rng.standard_normal(12)[owner])


def subjects_in_groups(rng, broken):
    table = pd.DataFrame(dict(subject=np.arange(20) % 4 * broken))
    X = rng.standard_normal((2, 20, 9, 5))
    return groups([mne.EpochsArray(x, eeg_info(), metadata=table) for x in X])


def subject_twice(rng, broken):
    study = make_study(rng)
    return info_test([*study, *[study[1].copy()] * broken], "reward")


def rows_twice(rng, broken):
    X = rng.standard_normal((16, 20))
    return one(np.vstack([X, X[:2]]) if broken else X)


def stimuli(rng, broken):
    items, kind = broken * 0.3 * rng.standard_normal((30, 20)), np.arange(30) % 2
    orders = [rng.permutation(30) for _ in range(12)]
    X = [items[order] + rng.standard_normal((30, 20)) for order in orders]
    return regress(X, "~ y", "y", data=[dict(y=kind[o], word=o) for o in orders])


def skew(rng, broken):
    X = rng.standard_normal((20, 30)) / 2
    return one(np.exp(X) - np.exp(1 / 8) if broken else X)


def scores(rng, broken):
    return one(0.5 + 0.03 * rng.standard_normal((15, 2)), popmean=0 if broken else 0.5)


def counts(rng, broken):
    def locking(n):
        phases = np.exp(2j * np.pi * rng.random((n, 9, 4)))
        return mne.EvokedArray(np.abs(phases.mean(axis=0)), eeg_info(), nave=n)

    sizes = (14, 28) if broken else (20, 20)
    return groups([[locking(n + k % 3) for k in range(10)] for n in sizes])


def tail(rng, broken):
    return groups(
        rng.standard_normal((2, 12, 8)), tail=1, stat_fun=None if broken else "t"
    )


def pairing(rng, broken):
    function = lambda a, b: mne.stats.ttest_1samp_no_p(a - b)  # noqa: E731
    X = rng.standard_normal((2, 12, 8))
    return groups(X, 2.0, stat_fun=function, paired=False if broken else None)


STUDIES = {
    drift: ("drift", 'exchange="shift"'),
    local_drift: ("drift", 'exchange="shift"'),
    block_offsets: ("drift", "blocks"),
    blocked_epochs: ("drift", 'exchange="shift"'),
    shared_trend: ("trend", "number of the trial"),
    simple_effect: ("main effect", 'coding="sum"'),
    unequal_groups: ("variances", 'stat_fun="welch"'),
    growing_noise: ("variances", 'permute="signs"'),
    subject_column: ("independence", "subject='Participant_ID'"),
    unnamed_subjects: ("independence", "subject="),
    subjects_in_groups: ("independence", "subject='subject'"),
    subject_twice: ("duplicates", "subject 5 are a copy of those of subject 1"),
    rows_twice: ("duplicates", "2 of the 18 rows"),
    stimuli: ("stimuli", "items='word'"),
    skew: ("symmetry", "bootstrap-t"),
    scores: ("centring", "popmean"),
    counts: ("trial counts", "equal numbers"),
    tail: ("tail", 'stat_fun="t"'),
    pairing: ("pairing", "paired=True"),
}


@pytest.mark.parametrize("study", STUDIES)
def test_a_broken_assumption_warns_once_and_names_its_mend(rng, study):
    name, mend = STUDIES[study]
    with pytest.warns(mis.AssumptionWarning, match=mend) as caught:
        result = study(rng, True)
    assert failed(result) == {name} and len(caught) == 1


@ignore_checks
@pytest.mark.parametrize("study", STUDIES)
def test_no_check_fails_on_every_sound_study(rng, study):
    assert any(not failed(study(rng, False)) for _ in range(3))


@ignore_checks
@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.slow
def test_a_sound_study_rarely_fails_a_check(rng, study):
    n_failed = sum(bool(failed(study(rng, False))) for _ in range(20))
    assert n_failed <= stats.binom(20, 0.03).ppf(0.99)


@ignore_checks
def test_a_failed_check_stays_with_the_result(rng, tmp_path):
    data = {"<b>": rng.standard_normal(30), "x": 3 + rng.standard_normal(30)}
    result = regress(rng.standard_normal((30, 8)), "~ `<b>` * x", "x", data=data)
    result.save(tmp_path / "a-stat.h5")
    for copy in (
        mis.read_result(tmp_path / "a-stat.h5"),
        pickle.loads(pickle.dumps(result)),
    ):
        pd.testing.assert_frame_equal(copy.checks, result.checks)
    assert list(result.checks) == ["name", "passed", "finding", "advice"]
    (finding,) = result.checks.query("~passed")["finding"]
    assert finding in repr(result) and finding in result.methods_paragraph()
    result.add_to_report(report := mne.Report())
    page = "".join(report.html)
    assert "main effect: FAILED" in page and "&lt;b&gt;" in page and "<b>" not in page


def test_a_released_result_has_no_checks():
    old = mis.read_result(DATA / "9a7377d/baseline-stat.h5")
    assert old.checks.empty and list(old.checks) == [
        "name",
        "passed",
        "finding",
        "advice",
    ]


@pytest.mark.parametrize(
    ("call", "option"),
    [
        (partial(info_test, y="reward", n_bins=3), "n_bins"),
        (partial(info_test, y="reward", cv=3), "cv"),
        (partial(info_test, y="reward", z_type="discrete"), "z_type"),
        (
            partial(regress, formula="~ reward", term="reward", permute="signs"),
            "permute",
        ),
        (
            partial(regress, formula="~ reward", term="reward", exchange="shift"),
            "exchange",
        ),
        (lambda study: one(study[0], nan_policy="omit", buffer_size=3), "nan_policy"),
    ],
)
def test_an_option_without_effect_is_named(rng, call, option):
    with pytest.warns(RuntimeWarning, match=f"^{option}=.* has no effect"):
        call(make_study(rng, 7, effect=0.5))


def test_the_quick_test_of_a_rate_tells_ten_percent_from_five(rng):
    def passes(rate):
        try:
            assert_rate_is_nominal(rng.random(N_STUDIES) < rate)
        except AssertionError:
            return False
        return True

    assert np.mean([passes(0.10) for _ in range(200)]) < 0.1
    assert np.mean([passes(0.05) for _ in range(200)]) > 0.97


def test_match_against_nonmatch_fails_none(recordings):
    uci = [e["match", "nonmatch"] for e in recordings("uci_visual_erp")]
    pairs = [[e[name].average() for e in uci] for name in ("match", "nonmatch")]
    for result in (
        info_test(uci, "condition"),
        regress(uci, "~ condition", "condition"),
        groups(pairs, paired=True),
    ):
        assert result.checks["passed"].all() and result.mask().any()


def test_real_power_against_anothers_reaction_times(recordings):
    muse = recordings("muse_cueing_rt")
    X = [
        np.log(e.compute_psd("welch", n_fft=64, fmax=28).get_data()[:65]) for e in muse
    ]
    with pytest.warns(mis.AssumptionWarning, match="autocorrelated"):
        info_test(X[1:], [e.metadata["rt"][:65] for e in muse[:-1]])


def test_no_reordering_mends_a_predictor_as_slow_as_the_drift(rng):
    X = np.cumsum(rng.standard_normal((100, 20)), axis=0)
    for exchange in "within", "shift":
        with pytest.warns(mis.AssumptionWarning, match="No reordering mends"):
            info_test(X, np.arange(100) // 50, exchange=exchange)
    assert not failed(info_test(rng.standard_normal((100, 20)), np.arange(100) // 50))


def test_one_noisy_condition_among_several_fails_a_check(rng):
    X = rng.standard_normal((4, 12, 30)) * np.array([2, 1, 1, 1])[:, None, None]
    for paired, mend in (False, "welch"), (True, "anova_cluster_test"):
        with pytest.warns(mis.AssumptionWarning, match=mend):
            groups(X, paired=paired)


def test_the_mends_for_variances_check_for_skew(rng):
    y = np.arange(48) < 12
    X = (rng.exponential(size=(48, 30)) - 1) * (1 + 2 * y[:, None])
    with pytest.warns(mis.AssumptionWarning, match="logarithm"):
        groups([X[y], X[~y]], stat_fun="welch")
    with pytest.warns(mis.AssumptionWarning, match="logarithm"):
        regress(X, "~ y", "y", data=dict(y=y), permute="signs")


def test_a_failed_check_warns_when_subjects_come_in_one_table(rng):
    data = dict(who=np.arange(24) // 2, y=np.arange(24) % 2)
    X = np.tile(rng.standard_normal((12, 10)), (2, 1))
    with pytest.warns(mis.AssumptionWarning, match="a copy of"):
        regress(X, "~ y", "y", data=data, subject="who")


def test_percent_against_a_share_fails_a_check(rng):
    with pytest.warns(mis.AssumptionWarning, match="same unit"):
        one(50 + 3 * rng.standard_normal((12, 5)), popmean=0.5)


def test_sum_coding_needs_an_intercept(rng):
    with pytest.raises(ValueError, match="needs its intercept"):
        regress(
            rng.random((8, 3)),
            "~ 0 + a",
            "a",
            data=dict(a=list("pq") * 4),
            coding="sum",
        )
