"""Warning filters, MNE's log level and BLAS threads are as they were after any call."""

import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pytest
from helpers import info_test
from threadpoolctl import threadpool_info, threadpool_limits

import mne_infostats as mis


def state():
    blas = [x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"]
    return list(warnings.filters), mne.utils.logger.level, blas


@pytest.fixture
def before():
    with threadpool_limits(2, "blas"):
        yield state()


@pytest.mark.parametrize("failure", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("moment", [5, 700], ids=["pilot", "null"])
def test_a_failure_in_threads_restores_it(rng, before, press_ctrl_c, failure, moment):
    count, failed = iter(range(10**9)), threading.Event()

    def measure(x, y):
        if next(count) == moment:
            failed.set()
            if failure is RuntimeError:
                raise failure
            press_ctrl_c()
        # A thread that outlived the call would put the call's own state back here.
        with mne.use_log_level("critical"), warnings.catch_warnings(action="ignore"):
            time.sleep(0.05 * failed.is_set())
        return abs(x @ y)

    with pytest.raises(failure):
        info_test(
            rng.random((20, 3)),
            rng.random(20),
            measure=measure,
            n_jobs=2,
            n_permutations=5000,
            verbose="error",
        )
    assert state() == before
    time.sleep(0.2)
    assert state() == before


def test_calls_that_overlap_restore_it(rng, before):
    X, y = rng.random((20, 3)), rng.random(20)
    first_in, second_in, first_out = (threading.Event() for _ in range(3))
    seen = []

    def load(announce, await_):
        announce.set()
        assert await_.wait(60)
        seen.append(state()[1:])
        return X

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(
            info_test, lambda: load(first_in, second_in), y, verbose="critical"
        )
        first.add_done_callback(lambda _: first_out.set())
        assert first_in.wait(60)
        info_test(lambda: load(second_in, first_out), y, verbose="error")
        first.result()
    assert seen[1] == (40, [1] * len(before[2]))  # the second call kept its own
    assert state() == before


def test_folds_in_threads_silence_no_warning(rng, before):
    X, y = list(rng.standard_normal((12, 80, 6))), [np.arange(80) % 2] * 12
    for _ in range(5):
        mis.info_difference_test(
            X, y, condition=[np.arange(80) // 40] * 12, measure="lda", n_jobs=2, rng=0
        )
        assert state() == before


def test_a_bad_log_level_changes_nothing(rng, before):
    with pytest.raises(ValueError, match="verbose"):
        info_test(rng.random((20, 3)), rng.random(20), verbose="loud")
    assert state() == before


def test_a_call_in_the_background_leaves_others_filters_alone(rng, before):
    X, y = rng.random((20, 3)), rng.random(20)
    started, go_on = threading.Event(), threading.Event()

    def load():
        started.set()
        assert go_on.wait(60)
        return X

    with ThreadPoolExecutor(1) as pool:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            call = pool.submit(info_test, load, y)
            assert started.wait(60)
        warnings.simplefilter("ignore", BytesWarning)
        go_on.set()
        call.result()
    assert warnings.filters == [("ignore", None, BytesWarning, None, 0), *before[0]]
