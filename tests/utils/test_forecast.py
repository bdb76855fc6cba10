"""The forecast of a long run, on a clock that the work itself advances."""

import re
from types import SimpleNamespace

import joblib
import mne
import numpy as np
import pandas as pd
import pytest

import mne_infostats as mis
from mne_infostats.utils import forecast
from mne_infostats.utils.threads import n_other_workers


@pytest.fixture
def clock(monkeypatch):
    """A clock at `now`, and the times and texts of the forecasts in `said`."""
    clock = SimpleNamespace(now=0.0, said=[], n_compiled=0)
    monkeypatch.setattr(forecast, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(forecast, "n_compiled", lambda: clock.n_compiled)
    monkeypatch.setattr(
        mne.utils.logger, "warning", lambda text: clock.said.append((clock.now, text))
    )
    return clock


def taking(clock, seconds, function):
    def slow(*args):
        clock.now += seconds
        return function(*args)

    return slow


def minutes(text):
    return int(re.search(r"about (\d+) minutes", text)[1])


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_slow_measure(clock, rng, n_jobs):
    measure = taking(clock, 0.05, lambda x, y: abs(x @ y))
    X, y = rng.standard_normal((3, 30, 20)), rng.standard_normal((3, 30))
    mis.info_permutation_cluster_test(
        list(X), list(y), measure=measure, n_permutations=100, n_jobs=n_jobs, rng=0
    )
    ((when, text),) = clock.said
    assert when < 5 and minutes(text) == round(clock.now / 60) > 5
    assert 'measure="gcmi"' in text and "TFCE" not in text


@pytest.mark.parametrize(("seconds", "is_long"), [(0.5, True), (0.2, False)])
def test_slow_stat_fun(clock, rng, seconds, is_long):
    stat_fun = taking(clock, seconds, mne.stats.ttest_1samp_no_p)
    mis.permutation_cluster_1samp_test(
        rng.standard_normal((20, 9)), "tfce", 240, stat_fun=stat_fun, rng=0
    )
    assert len(clock.said) == is_long
    for when, text in clock.said:
        assert when < 5 and minutes(text) == 2 and "built-in stat_fun" in text


def test_all_terms_of_an_anova_count(clock, rng, monkeypatch):
    from mne_infostats.engine.null import NullJob

    monkeypatch.setattr(NullJob, "run_batch", taking(clock, 5, NullJob.run_batch))
    table = pd.MultiIndex.from_product(
        [range(20), list("xy"), list("uv")], names=["subject", "a", "b"]
    ).to_frame(index=False)
    X = rng.standard_normal((80, 9))
    mis.anova_cluster_test(X, "~ a * b", data=table, subject="subject", rng=0)
    ((when, text),) = clock.said
    assert when <= 10 and minutes(text) == clock.now / 60 == 2


@pytest.mark.parametrize("compiles", [False, True])
def test_pauses_raise_no_alarm(clock, compiles):
    with forecast.forecasting(["wait"]):
        forecast.expect_draws(1000)
        for step in range(1000):
            is_slow = step == 1 or (compiles and 0 < step < 6)
            clock.now += 4 if is_slow else 0.03
            clock.n_compiled += is_slow and compiles
            forecast.advance("maps", 1)
    assert clock.said == []


def slow_calls(clock, rng):
    X, y = list(rng.standard_normal((4, 30, 20))), list(rng.standard_normal((4, 30)))
    measure = taking(clock, 0.04, lambda x, y: abs(x @ y))
    stat_fun = taking(clock, 0.4, mne.stats.ttest_1samp_no_p)
    return {
        "difference": lambda: mis.info_difference_test(
            X * 2, y * 2, condition=[np.arange(30) % 2] * 8, measure=measure, rng=0
        ),
        "each subject": lambda: mis.subject_tests(
            mis.info_permutation_cluster_test,
            X,
            y,
            measure=measure,
            n_permutations=40,
            rng=0,
        ),
        "step-down": lambda: mis.permutation_cluster_1samp_test(
            X[0] + 2, 2.0, 240, stat_fun=stat_fun, step_down_p=0.05, rng=0
        ),
    }


@pytest.mark.filterwarnings("ignore::mne_infostats.AssumptionWarning")
@pytest.mark.parametrize("name", ["difference", "each subject", "step-down"])
def test_the_whole_call_counts(clock, rng, name):
    slow_calls(clock, rng)[name]()
    ((when, text),) = clock.said
    assert when < 5 and minutes(text) == round(clock.now / 60)
    assert ("n_permutations" in text) == (name != "difference")


@pytest.mark.parametrize(("n_workers", "expected"), [(2, [4]), (16, [])])
def test_other_processes_share_the_null(clock, n_workers, expected):
    with forecast.forecasting(["wait"], n_workers):
        forecast.expect_draws(960)
        forecast.rehearse(taking(clock, 0.5, lambda: forecast.advance("maps", 1)))
    assert [minutes(text) for _, text in clock.said] == expected
    assert clock.now <= (3 if expected else 0.5)


def test_workers_are_counted_by_backend():
    assert n_other_workers(2) == 1
    with joblib.parallel_config(backend="loky"):
        assert n_other_workers(2) == 2
