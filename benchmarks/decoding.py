"""Decoding: its time beside MNE's estimators, its memory, and its AUC beside scikit-learn's.

MNE scores the true labels once, on one subject, and its time is scaled up to 20.
"""

from functools import partial

import mne
import numpy as np
from calibration import data_folder, recordings
from mne.decoding import GeneralizingEstimator, SlidingEstimator, cross_val_multiscore
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import StratifiedKFold, cross_val_score
from speed import INFO
from timing import in_turn, main, peak_memory, report, seconds

import mne_infostats as mis

N_SUBJECTS, N_TRIALS = 20, 200
Y = np.arange(N_TRIALS) % 2
LDA = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")


def subject(number, n_channels=64, n_times=100, n_trials=N_TRIALS):
    info = INFO if n_channels == 64 else mne.create_info(n_channels, 250.0, "mag")
    shape = n_trials, n_channels, n_times
    return mne.EpochsArray(np.random.default_rng(number).standard_normal(shape), info)


def whole_test(X, **options):
    return partial(mis.decoding_cluster_test, X, [Y] * len(X), rng=0, **options)


def beside_mne(work, estimator, rounds, **options):
    X = [subject(k) for k in range(N_SUBJECTS)]
    whole_test(X[:3], tmax=0.01, **options)()  # to load the kernels
    model = estimator(LDA, scoring="roc_auc")
    peer = partial(cross_val_multiscore, model, X[0].get_data(), Y, cv=5)
    ours, theirs = in_turn([whole_test(X, **options), peer], rounds)
    report(work, ours, f"{estimator.__name__} (1 subject, scaled)", theirs * N_SUBJECTS)


def course():
    beside_mne("Decoding", SlidingEstimator, 2)


def generalisation():
    beside_mne("Temporal generalisation", GeneralizingEstimator, 1, generalize=True)


def many_channels():
    calls = [whole_test([subject(k, n) for k in range(N_SUBJECTS)]) for n in (306, 64)]
    whole_test(calls[1].args[0][:3], tmax=0.01)()
    many, few = in_turn(calls, 2)
    report("Decoding from 306 channels", many, "ours from 64", few)


def searchlight():
    X = [subject(k) for k in range(N_SUBJECTS)]
    whole_test(X[:3], tmax=0.01, searchlight=True)()
    ours = seconds(whole_test(X, searchlight=True), 1)
    near = mis.make_adjacency(INFO).toarray()[47] > 0
    peer = SlidingEstimator(LDA, scoring="roc_auc")
    theirs = seconds(
        partial(cross_val_multiscore, peer, X[0].get_data()[:, near], Y), 1
    )
    name = "SlidingEstimator (1 searchlight of 1 subject, scaled)"
    report("Decoding by searchlight", ours, name, theirs * 64 * N_SUBJECTS)


def memory():
    """The shuffled maps take the memory, whatever the number of trials, so these are few."""
    X = [partial(subject, k, n_times=300, n_trials=40) for k in range(N_SUBJECTS)]
    test = partial(mis.decoding_cluster_test, X, [Y[:40]] * N_SUBJECTS, generalize=True)
    with peak_memory('Generalisation over 300 × 300 times, max_memory="2GB"'):
        test(max_memory="2GB", rng=0)


def simulated(rng, n_channels):
    """Noise from sources whose strength falls as 1 / rank, and from each sensor."""
    mixing = rng.standard_normal((n_channels, n_channels))
    mixing /= np.arange(1, n_channels + 1)[:, np.newaxis] ** 0.5
    noise = rng.standard_normal((2, N_TRIALS, 4, n_channels))
    effect = 1.6 * rng.standard_normal((4, n_channels)) @ mixing / n_channels**0.5
    return noise[0] @ mixing + 0.5 * noise[1] + Y[:, None, None] * effect


def compare_scores(name, X, y):
    folds = StratifiedKFold(5)  # those of `cross_val_score`
    ours = mis.decoding_cluster_test(X, y, cv=folds, n_shuffles=2, rng=0).effect.mean()
    scoring = "roc_auc" if len(set(y[0])) == 2 else "roc_auc_ovo"
    theirs = [
        cross_val_score(LDA, trials, own, scoring=scoring).mean()
        for data, own in zip(X, y, strict=True)
        for trials in data.swapaxes(0, 1)
    ]
    print(
        f"Mean AUC, {name}: {ours:.3f}; scikit-learn's shrunk LDA: {np.mean(theirs):.3f}"
    )


def accuracy():
    rng = np.random.default_rng(0)
    for n_channels in (64, 150, 306):
        X = [simulated(rng, n_channels) for _ in range(5)]
        compare_scores(f"{n_channels} simulated channels", X, [Y] * len(X))
    if data_folder("uci_visual_erp"):
        X, tables, _ = recordings("uci_visual_erp", 12)
        y = [table.condition.to_numpy() for table in tables]
        compare_scores("UCI, three classes", X, y)
        two = [
            (x[own != "single"], own[own != "single"])
            for x, own in zip(X, y, strict=True)
        ]
        compare_scores(
            "UCI, match against nonmatch", *map(list, zip(*two, strict=True))
        )


if __name__ == "__main__":
    main(
        __doc__, [course, generalisation, many_channels, searchlight, memory, accuracy]
    )
