"""The group tests of transfer entropy and of feature-specific transfer."""

import mne
import naive
import numpy as np
import pandas as pd
import pytest
from helpers import (
    N_STUDIES,
    assert_rate_is_nominal,
    assert_same_result,
    failed,
    ignore_checks,
)
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_infostats as mis
from mne_infostats import connectivity as conn
from mne_infostats.connectivity.measures.shuffled_senders import (
    FeatureTransfer,
    ShuffledTransfer,
)
from mne_infostats.measures.information.design import Design

OPTIONS = dict(sfreq=100, delays=(0.02, 0.02), n_permutations=100, rng=0)
QUICK = dict(delays=(0.02, 0.02), n_permutations=20, rng=0)
DELAYS = range(1, 3)


def some_rows(rng):
    """A random part of the points of three nodes at six times."""
    rows = np.argwhere(np.broadcast_to(~np.eye(3, dtype=bool), (6, 3, 3)))
    rows = rows[rows[:, 0] >= DELAYS[-1]]
    return tuple(rows[np.sort(rng.permutation(len(rows))[:8])].T)


def scored(x):
    return np.array([naive.scores(at.T).T for at in x], np.float32)


def with_sender_reordered(x, method, rows, order, **options):
    """Estimate each row's measure anew, with its seed's trials in another order."""
    found = []
    for time, seed, target in zip(*rows, strict=True):
        pair = np.stack([x[:, seed, order].T, x[:, target].T], axis=1)
        con = conn.info_connectivity(
            pair, method, sfreq=100, delays=(0.01, 0.02), **options
        )
        found.append(con.get_data("dense")[0, 1, time - DELAYS[-1]])
    return found


@given(st.integers(0, 2**32))
def test_a_draw_equals_transfer_entropy_of_reordered_trials(seed):
    rng = np.random.default_rng(seed)
    x, rows, order = (
        rng.standard_normal((6, 3, 15)),
        some_rows(rng),
        rng.permutation(15),
    )
    estimator = ShuffledTransfer(scored(x), rows, DELAYS)
    found = estimator.evaluate(slice(2, 8), estimator.reorder(order[None], np.float64))
    assert_allclose(
        found[:, 0], with_sender_reordered(x, "te", rows, order)[2:], atol=1e-5
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_draw_equals_fit_with_the_sender_reordered_within_classes(seed):
    rng, y, none = np.random.default_rng(seed), np.arange(30) % 2, np.zeros(30, int)
    x = rng.standard_normal((6, 3, 30)) + 3 * y * (rng.random((6, 3, 1)) < 0.6)
    design = Design(np.empty((30, 0)), y, np.empty((30, 0)), none, none, none, none, y)
    rows = some_rows(rng)
    estimator = FeatureTransfer(scored(x), design, rows, DELAYS)
    draw = estimator.reorder(rng.permutation(30)[None], np.float64)
    order = draw[0][0]
    assert_array_equal(y[order], y)
    assert sorted(order) == list(range(30)) and np.mean(order != np.arange(30)) > 0.5
    expected = with_sender_reordered(x, "fit", rows, order, y=y > 0)
    assert max(expected) > 0
    assert_allclose(estimator.evaluate(slice(0, 8), draw)[:, 0], expected, atol=1e-5)


def responses(rng, n_subjects, classes=True, link=0.0, n=40):
    """Node 0 responds to y at sample 1. Node 1 does at sample 3: itself, or by a link."""
    y = np.arange(n) % 2 * 2.0 - 1 if classes else rng.standard_normal(n)
    X = rng.standard_normal((n_subjects, n, 2, 4))
    X[:, :, 0, 1] += y
    X[:, :, 1, 3] += link * X[:, :, 0, 1] if link else y
    return list(X), [y > 0 if classes else y] * n_subjects


@ignore_checks
@pytest.mark.slow
def test_responding_later_is_no_transfer(rng):
    def rejects():
        X, y = responses(rng, 1)
        options = OPTIONS | dict(n_permutations=20, rng=rng)
        return conn.info_connectivity_test(X, "fit", y, **options).mask().any()

    assert_rate_is_nominal([rejects() for _ in range(N_STUDIES)])


@pytest.mark.parametrize("classes", [True, False])
@pytest.mark.parametrize("inference", ["rfx", "ffx"])
def test_fit_tells_a_link_from_two_responses(rng, classes, inference):
    for link in (0.0, 0.8):
        X, y = responses(rng, 8, classes, link, n=100)
        result = conn.info_connectivity_test(
            X, "fit", y, inference=inference, **OPTIONS
        )
        assert result.effect[1, 0] > 0.05 and "Celotto M" in result.methods_paragraph()
        assert result.mask().tolist() == [[False, False], [bool(link), False]]


@ignore_checks
@pytest.mark.slow
def test_transfer_entropy_false_positive_rate(rng):
    def rejects():
        x = rng.standard_normal((20, 2, 4)).cumsum(axis=2)
        options = OPTIONS | dict(n_permutations=20, rng=rng)
        return conn.info_connectivity_test(x, "te", **options).mask().any()

    assert_rate_is_nominal([rejects() for _ in range(N_STUDIES)])


@pytest.mark.parametrize("options", [{}, dict(inference="ffx"), dict(exchange="shift")])
def test_transfer_entropy_finds_a_link(rng, options, tmp_path):
    X = responses(rng, 8, link=0.6)[0]
    result = conn.info_connectivity_test(X, "te", **options, **OPTIONS)
    assert result.mask(0.01).tolist() == [[False, False], [True, False]]
    assert not failed(result) and "Transfer entropy" in repr(result)
    assert result.plot(show=False).axes
    assert "the sender's trials were" in result.methods_paragraph()
    result.save(tmp_path / "te-stat.h5")
    assert_same_result(mis.read_result(tmp_path / "te-stat.h5"), result)
    again = conn.info_connectivity_test(
        X, "te", n_jobs=2, max_memory=1000, **options, **OPTIONS
    )
    assert_same_result(again, result)
    if not options:
        single = conn.info_connectivity(X[3], "te", sfreq=100, delays=(0.02, 0.02))
        assert_allclose(result.subject_effects[3], single.get_data().T, atol=1e-6)


def test_blocks_keep_what_conditions_explain(rng):
    X, y = responses(rng, 8)
    assert conn.info_connectivity_test(X, "te", **OPTIONS).mask(0.01)[1, 0]
    assert (
        not conn.info_connectivity_test(X, "te", blocks=y, **OPTIONS).mask(0.01).any()
    )


def as_epochs(x, y, kind="eeg"):
    events = np.column_stack([np.arange(len(y)), 0 * y, y + 1])
    return mne.EpochsArray(x, mne.create_info(2, 100.0, kind), events)


def test_conditions_outside_the_blocks_fail_a_check(rng):
    X, y = responses(rng, 8)
    epochs = list(map(as_epochs, X, y))
    with pytest.warns(mis.AssumptionWarning, match="Pass blocks='event'"):
        result = conn.info_connectivity_test(epochs, "te", **QUICK)
    assert failed(result) == {"conditions"}
    assert not failed(
        conn.info_connectivity_test(epochs, "te", blocks="event", **QUICK)
    )
    for x in X:  # a sender that responds alone leaves the null true
        x[:, 1] = rng.standard_normal(x[:, 1].shape)
    assert not failed(
        conn.info_connectivity_test(list(map(as_epochs, X, y)), "te", **QUICK)
    )


@ignore_checks
@pytest.mark.parametrize("method", ["te", "fit"])
def test_ica_sources_need_no_picks(rng, method, tmp_path):
    X, y = responses(rng, 1)
    sources = as_epochs(X[0], y[0], "misc")
    sources.save(path := tmp_path / "ica-epo.fif", fmt="double")
    expected = conn.info_connectivity_test(as_epochs(X[0], y[0]), method, **QUICK)
    for given_as in (sources, path):
        result = conn.info_connectivity_test(given_as, method, **QUICK)
        assert_allclose(result.stat, expected.stat)


def test_pooled_subjects_fail_a_check(rng):
    x = rng.standard_normal((120, 2, 6))
    table = pd.DataFrame({"subject": np.repeat(list("abcdef"), 20)})
    with pytest.warns(mis.AssumptionWarning, match="Pass subject='subject'"):
        conn.info_connectivity_test(x, "te", data=table, **OPTIONS)
    assert not failed(
        conn.info_connectivity_test(x, "te", data=table, subject="subject", **OPTIONS)
    )


def test_mixed_signals_and_bad_options(rng):
    X, y = responses(rng, 6)
    with pytest.warns(mis.AssumptionWarning, match="correlated at lag 0"):
        mixed = [[[1, 0.5], [0.5, 1]] @ x for x in X]
        assert failed(conn.info_connectivity_test(mixed, "te", **OPTIONS)) == {
            "volume conduction"
        }
    for options, message in [
        (dict(y=y), "y does not apply"),
        (dict(inference="combined"), "inference must be"),
        (dict(blocks=[np.arange(40)] * 6), "larger blocks"),
    ]:
        with pytest.raises(ValueError, match=message):
            conn.info_connectivity_test(X, "te", **options, **OPTIONS)
    with pytest.raises(ValueError, match="subject 0 has 4"):
        conn.info_connectivity_test([x[:4] for x in X], "te", **OPTIONS)
