"""Whole calls on 64 channels × 200 times with 1,024 permutations, beside peers."""

import operator
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from unittest import mock

import mne
import numpy as np
import pandas as pd
from timing import in_turn, main, peak_memory, report, seconds

import mne_infostats as mis

N_TIMES, N_PERMUTATIONS = 200, 1024
MONTAGE = mne.channels.make_standard_montage("biosemi64")
INFO = mne.create_info(MONTAGE.ch_names, 250.0, "eeg").set_montage(MONTAGE)


def study(n_subjects=20, n_trials=200, n_times=N_TIMES):
    rng = np.random.default_rng(0)
    shape = n_trials, 64, n_times
    epochs = [
        mne.EpochsArray(rng.standard_normal(shape), INFO) for _ in range(n_subjects)
    ]
    return epochs, list(rng.standard_normal((n_subjects, n_trials)))


def frites_seconds(epochs, y):
    """Frites loops over channels, so it is timed on one and scaled up."""
    from frites.dataset import DatasetEphy
    from frites.workflow import WfMi

    def fit(n_permutations):
        data = [e.get_data(picks=[0]) for e in epochs]
        names = [INFO.ch_names[:1]] * len(data)
        dataset = DatasetEphy(
            data, y=y, roi=names, times=epochs[0].times, verbose=False
        )
        WfMi("cc", "rfx", verbose=False).fit(dataset, n_perm=n_permutations, n_jobs=1)

    fit(4)
    return seconds(lambda: fit(N_PERMUTATIONS), 1) * 64


def bare_products(subjects):
    """The float32 products that the RFX workload cannot do without."""
    Y = np.ones((200, N_PERMUTATIONS), np.float32)
    out = np.empty((12800, N_PERMUTATIONS), np.float32)
    return lambda: [np.matmul(subject, Y, out) for subject in subjects]


def information():
    epochs, y = study()
    test = partial(mis.info_permutation_cluster_test, epochs, rng=0)
    X = np.random.default_rng(0).standard_normal((20, 12800, 200), np.float32)
    halves = [bare_products(half) for half in np.split(X, 2)]
    with ThreadPoolExecutor(2) as pool:
        calls = [
            partial(test, y),
            partial(test, y, n_jobs=2),
            partial(test, [values > 0 for values in y]),
            bare_products(X),
            lambda: list(pool.map(operator.call, halves)),
        ]
        ours, both, classes, bare, bare_both = in_turn(calls, 10)
    report("RFX GCMI", ours, "the same with two classes", classes)
    report("its bare float32 products", bare, "RFX GCMI", ours)
    report("RFX GCMI, two jobs", both, "one job", ours)
    # A shared machine does not always grant two whole cores.
    report("the bare products, two threads", bare_both, "one thread", bare)
    report("RFX GCMI", ours, "Frites (1 channel × 64)", frites_seconds(epochs, y))
    tracemalloc.start()
    test(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    copy = 4 * sum(e.get_data(copy=False).size for e in epochs)
    print(
        f"Peak memory beyond the input: {peak / 1e6:.0f} MB (a float32 copy: "
        f"{copy / 1e6:.0f} MB)"
    )


def observations(n):
    """An array with space last, and MNE's neighbours for it."""
    data = np.random.default_rng(0).standard_normal((n, N_TIMES, 64))
    return data, mne.channels.find_ch_adjacency(INFO, "eeg")[0]


def beside_mne(work, name, X, adjacency, share=1, **options):
    """Time both functions of a name; MNE's on a share of the permutations."""

    def run(module, n_permutations):
        test = getattr(module, name)
        test(X, adjacency=adjacency, n_permutations=n_permutations, rng=0, **options)

    ours = seconds(lambda: run(mis, N_PERMUTATIONS), 5)
    run(mne.stats, 2)
    theirs = seconds(
        lambda: run(mne.stats, N_PERMUTATIONS // share), 1 if share > 1 else 2
    )
    report(
        work,
        ours,
        "MNE" if share == 1 else f"MNE (1/{share} × {share})",
        theirs * share,
    )


def contrasts():
    X, adjacency = observations(20)
    beside_mne("one-sample mass", "permutation_cluster_1samp_test", X, adjacency)
    tfce = dict(start=0, step=0.2)
    beside_mne(
        "one-sample TFCE",
        "permutation_cluster_1samp_test",
        X,
        adjacency,
        8,
        threshold=tfce,
    )
    X = np.split(observations(200)[0], 2)
    beside_mne("two-sample mass", "permutation_cluster_test", X, adjacency, 2)


def as_ndvar(X, adjacency):
    import eelbrain as eel

    eel.configure(n_workers=False, tqdm=False)
    edges = np.argwhere(np.triu(adjacency.toarray(), 1)).astype(np.uint32)
    sensor = eel.Sensor(
        [ch["loc"][:3] for ch in INFO["chs"]], INFO.ch_names, adjacency=edges
    )
    return eel.NDVar(
        X.transpose(0, 2, 1).copy(), (eel.Case, sensor, eel.UTS(0, 0.004, N_TIMES))
    )


def anova():
    """Three terms of a 2 × 3 design; Eelbrain is timed on a part of the permutations."""
    import eelbrain as eel

    X, adjacency = observations(120)
    levels = dict(subject=range(20), a=list("xy"), b=list("uvw"))
    table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(
        index=False
    )
    factors = {
        k: eel.Factor(v.astype(str), random=k == "subject") for k, v in table.items()
    }
    data = eel.Dataset(dict(y=as_ndvar(X, adjacency), **factors))
    peer = partial(eel.testnd.ANOVA, "y", "a * b * subject", data=data, pmin=0.05)
    ours = partial(
        mis.anova_cluster_test,
        X,
        "~ a * b",
        data=table,
        subject="subject",
        adjacency=adjacency,
        rng=0,
    )
    for _ in range(3):
        few, more = (seconds(partial(peer, samples=n), 1) for n in (8, 72))
        theirs = few + (more - few) * (N_PERMUTATIONS - 8) / 64
        report(
            "2 × 3 ANOVA",
            seconds(ours, 8),
            "Eelbrain (72 permutations, scaled)",
            theirs,
        )


def share_of_checks(test):
    """Return the processor time that a call spends in its checks, over the rest."""
    # Imported here, since released.py runs this file's studies on releases that lack these.
    from mne_infostats.checks.evidence import Survey
    from mne_infostats.designs import run

    spent = []

    def timed(function):
        def call(*args):
            start = time.process_time()
            found = function(*args)
            spent.append(time.process_time() - start)
            return found

        return call

    with (
        mock.patch.object(run, "run_checks", timed(run.run_checks)),
        mock.patch.object(Survey, "of", timed(Survey.of)),
    ):
        timed(test)()
    whole = spent.pop()
    return sum(spent) / (whole - sum(spent))


def additions():
    """What the checks of assumptions and the three further corrections cost."""
    (epochs, y), (X, adjacency) = study(), observations(20)
    rfx = partial(mis.info_permutation_cluster_test, epochs, y, rng=0)
    one = partial(mis.permutation_cluster_1samp_test, X, adjacency=adjacency, rng=0)
    further = dict(corrections=["depth", "stepdown", "tdp"])

    tables = [dict(y=values) for values in y]
    linear = partial(
        mis.regression_cluster_test, epochs, "~ y", "y", data=tables, rng=0
    )
    for name, test in {
        "RFX GCMI": rfx,
        "regression": linear,
        "one-sample": one,
    }.items():
        test()
        print(f"{name}: the checks add {share_of_checks(test):.1%}")
    plain, more = in_turn([rfx, partial(rfx, **further)], 4)
    report("RFX GCMI", plain, "with three further corrections", more)
    plain, more = in_turn([one, partial(one, **further)], 10)
    report("one-sample mass", plain, "with three further corrections", more)


def eelbrain():
    import eelbrain as eel

    X, adjacency = observations(20)
    data = as_ndvar(X, adjacency)
    test = partial(mis.permutation_cluster_1samp_test, X, adjacency=adjacency, rng=0)
    peer = partial(eel.testnd.TTestOneSample, data, samples=N_PERMUTATIONS)
    report(
        "one-sample mass",
        seconds(test, 9),
        "Eelbrain",
        seconds(lambda: peer(pmin=0.05)),
    )
    stepped = seconds(lambda: test(dict(start=0, step=0.2)), 4)
    report("one-sample TFCE", stepped, "Eelbrain", seconds(lambda: peer(tfce=0.2), 2))
    report(
        "one-sample TFCE",
        stepped,
        "the exact integral",
        seconds(lambda: test("tfce"), 4),
    )


def regression():
    import statsmodels.api as sm
    from nilearn.mass_univariate import permuted_ols

    X, adjacency = observations(200)
    table = pd.DataFrame(
        np.random.default_rng(1).standard_normal((200, 3)), columns=list("abc")
    )
    ours = seconds(
        lambda: mis.regression_cluster_test(
            X, "a + b + c", "a", data=table, adjacency=adjacency, rng=0
        ),
        5,
    )
    flat, columns = X.reshape(200, -1), table.to_numpy()
    theirs = seconds(
        lambda: permuted_ols(
            columns[:, :1], flat, columns[:, 1:], n_perm=N_PERMUTATIONS - 1, verbose=0
        ),
        1,
    )
    report("regression, two covariates", ours, "nilearn (no clusters)", theirs)
    design = sm.add_constant(columns)
    fits = seconds(lambda: [sm.OLS(x, design).fit().tvalues for x in flat.T[:500]])
    theirs = fits / 500 * flat.shape[1] * N_PERMUTATIONS
    report("regression, two covariates", ours, "statsmodels (500 fits, scaled)", theirs)


def decoding():
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.model_selection import cross_val_score

    X, adjacency = observations(200)
    y, lda = np.arange(200) % 2, LinearDiscriminantAnalysis()
    ours = seconds(
        lambda: mis.info_permutation_cluster_test(
            X, y, measure="lda", adjacency=adjacency, rng=0
        )
    )
    fits = seconds(
        lambda: [
            cross_val_score(lda, X[:, k, :1], y, scoring="roc_auc") for k in range(20)
        ]
    )
    report(
        "LDA, one subject",
        ours,
        "scikit-learn (20 points, scaled)",
        fits / 20 * X[0].size * N_PERMUTATIONS,
    )


def single_trial_connectivity():
    from frites import conn as peer
    from frites.estimator import GCMIEstimator

    data = np.random.default_rng(0).standard_normal((200, 32, 595))
    windows = dict(window=1.0, step=0.1, sfreq=100)
    starts, few = np.arange(5, 495, 10)[:10], data[:, :4]
    axes = dict(times=np.arange(595) / 100, roi=list("abcd"), n_jobs=1, verbose=False)
    share = 496 / 6 * 50 / len(starts)
    estimator = GCMIEstimator("cc", copnorm=True, verbose=False)
    for method, theirs in {
        "gcmi": lambda: peer.conn_dfc(
            few, np.c_[starts, starts + 100], estimator=estimator, gcrn=False, **axes
        ),
        "covgc": lambda: peer.conn_covgc(few, 100, 5, starts, method="gc", **axes),
    }.items():
        ours = seconds(
            partial(mis.connectivity.info_connectivity, data, method, **windows), 2
        )
        report(
            method,
            ours,
            "Frites (6 pairs × 10 windows, scaled)",
            seconds(theirs, 2) * share,
        )


def var_bootstrap():
    """The job of the SIFT manual's chapter 7."""
    from mne_connectivity import vector_auto_regression

    coefs = np.zeros((2, 8, 8))
    coefs[0], coefs[1] = 0.5 * np.eye(8), 0.2 * np.eye(8, k=-1)
    epochs = mis.simulation.simulate_var(
        coefs, 120, 102 + 237 * 3, sfreq=256, tmin=-1, rng=0
    )
    estimator = mis.connectivity.var_estimator(
        "ddtf", np.arange(2.0, 51), order=15, window=0.4, step=3 / 256
    )
    test = partial(
        mis.connectivity.baseline_test,
        estimator=estimator,
        baseline=(None, -0.25),
        rng=0,
    )
    test(epochs.copy().crop(-0.7, 0), n_permutations=20)
    with peak_memory("VAR bootstrap"):
        ours = seconds(lambda: test(epochs, n_permutations=1000), 1)
    window = epochs.get_data()[..., :102]
    fit = seconds(
        lambda: vector_auto_regression(window, lags=15, model="avg-epochs"), 5
    )
    report(
        "dDTF baseline test",
        ours,
        "mne-connectivity (one fit, scaled)",
        fit * 238 * 1000,
    )


if __name__ == "__main__":
    main(
        __doc__,
        [
            information,
            contrasts,
            eelbrain,
            anova,
            additions,
            regression,
            decoding,
            single_trial_connectivity,
            var_bootstrap,
        ],
    )
