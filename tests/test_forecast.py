"""The forecast of a long run, on a clock that the work itself advances."""

import re
from types import SimpleNamespace

import mne
import pandas as pd
import pytest

import mne_infostats as mis
from mne_infostats.utils import forecast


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
    assert when < 5 and minutes(text) == 0.05 * 60 * 100 / 60
    assert 'measure="gcmi"' in text and "TFCE" not in text


@pytest.mark.parametrize(("seconds", "is_long"), [(0.5, True), (0.2, False)])
def test_slow_stat_fun(clock, rng, seconds, is_long):
    stat_fun = taking(clock, seconds, mne.stats.ttest_1samp_no_p)
    mis.permutation_cluster_1samp_test(
        rng.standard_normal((20, 9)), "tfce", 240, stat_fun=stat_fun, rng=0
    )
    assert len(clock.said) == is_long
    for when, text in clock.said:
        assert when < 5 and minutes(text) == 2 and "TFCE" in text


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
