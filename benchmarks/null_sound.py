"""How often any check fails on sound studies: real recordings with shuffled labels."""

import argparse
import warnings
import zlib
from collections import Counter
from dataclasses import dataclass
from functools import partial

import mne
import numpy as np
from calibration import data_folder, recordings
from scipy.spatial.distance import pdist, squareform

import mne_infostats as mis
from mne_infostats import connectivity

# name: (folder, the step between samples, the predictor, a column of classes)
RECORDINGS = {
    "UCI": ("uci_visual_erp", 33, "condition", "condition"),
    "Muse": ("muse_cueing_rt", 6, "rt", "validity"),
    "SSVEP": ("ssvep_exo", 60, "condition", "condition"),
}
SFREQ = 128.0


@dataclass
class Shuffled:
    """Draws subjects of one set of recordings, with their labels `y` and `kind` shuffled."""

    name: str
    rng: np.random.Generator

    def subjects(self, n, step=None):
        """Return their trials (n_trials, n_times, n_channels), and their tables."""
        folder, usual_step, y, kind = RECORDINGS[self.name]
        data, metadata, _ = recordings(folder, step or usual_step)
        chosen, shuffle = self.rng.choice(len(data), n, False), self.rng.permutation
        tables = [
            t.assign(y=shuffle(t[y]), kind=shuffle(t[kind]))
            for t in (metadata[k] for k in chosen)
        ]
        return [data[k] for k in chosen], tables

    def classes(self, n):
        """Each class's list of each subject's trials."""
        X, tables = self.subjects(n)
        return [
            [x[t["kind"] == level] for x, t in zip(X, tables, strict=True)]
            for level in tables[0]["kind"].unique()
        ]

    def signals(self, n, mixed=True):
        """Half a second of three channels; unless `mixed`, each is another person's.

        One person's channels share sources, which is a true reason for a check to fail.
        """
        X, tables = self.subjects(n if mixed else max(n, 3), step=1)
        channels = self.rng.choice(X[0].shape[2], 3, False)
        X = [x[:, -64:, channels].swapaxes(1, 2) for x in X]
        if not mixed:
            fewest = min(map(len, X))
            X = [
                np.stack(
                    [
                        self.rng.permutation(X[(k + c) % len(X)])[:fewest, c]
                        for c in range(3)
                    ],
                    1,
                )
                for k in range(n)
            ]
            tables = [t[:fewest] for t in tables[:n]]
        info = mne.create_info(3, SFREQ, "eeg")
        return [
            mne.EpochsArray(x, info, metadata=t) for x, t in zip(X, tables, strict=True)
        ]


def of_trials(test, n, *args, **options):
    def make(study):
        X, tables = study.subjects(n)
        return partial(test, X, *args, data=tables, **options)

    return make


def difference(study):
    X, tables = study.subjects(8)
    halves = [t.assign(half=t["y"].rank(method="first") % 2) for t in tables]
    return partial(mis.info_difference_test, X, "y", condition="half", data=halves)


def similarity(study):
    """Trials are dealt to eight conditions, which have a random model."""
    X, tables = study.subjects(8)
    tables = [t.assign(item=study.rng.permutation(len(t)) % 8) for t in tables]
    model = squareform(pdist(study.rng.normal(size=(8, 2))))
    return partial(mis.rsa_cluster_test, X, "item", {"model": model}, data=tables)


def scores(study):
    """Each subject's r² with its classes, and under 19 further shuffles."""
    maps = []
    for x, table in zip(*study.subjects(8), strict=True):
        y = (table["kind"] == table["kind"].iloc[0]).to_numpy(float)
        y = np.array([study.rng.permutation(y - y.mean()) for _ in range(20)]) / y.std()
        maps.append(np.tensordot(y / len(x), (x - x.mean(0)) / x.std(0), 1) ** 2)
    return partial(mis.scores_cluster_test, [m[0] for m in maps], [m[1:] for m in maps])


def groups_of_trials(study):
    return partial(mis.permutation_cluster_test, [x for (x,) in study.classes(1)])


def averages(study):
    return [np.array([x.mean(axis=0) for x in own]) for own in study.classes(12)]


def paired_averages(study):
    return partial(mis.permutation_cluster_test, averages(study), paired=True)


def differences_of_averages(study):
    return partial(
        mis.permutation_cluster_1samp_test, np.subtract(*averages(study)[:2])
    )


def edges(method, *args, mixed, **options):
    test = connectivity.info_connectivity_test
    return lambda study: partial(
        test, study.signals(8, mixed), method, *args, **options
    )


PDC = connectivity.var_estimator("pdc", [10, 20], order=5)


def two_conditions(study):
    (epochs,) = study.signals(1)
    first = (epochs.metadata["kind"] == epochs.metadata["kind"].iloc[0]).to_numpy()
    return partial(connectivity.condition_test, epochs[first], epochs[~first], PDC)


def surrogates(study):
    return partial(connectivity.surrogate_test, *study.signals(1, mixed=False), PDC)


information, regression = mis.info_permutation_cluster_test, mis.regression_cluster_test
DELAYS = dict(delays=(1 / SFREQ, 1 / SFREQ), tmin=0.4)
TESTS = {
    "information": of_trials(information, 8, "y"),
    'information, `"lda"`': of_trials(information, 8, "kind", measure="lda"),
    "difference of information": difference,
    "decoding": of_trials(
        mis.decoding_cluster_test, 8, "y", n_shuffles=8, adjacency="separate"
    ),
    "RSA": similarity,
    "scores": scores,
    "regression, RFX": of_trials(regression, 12, "~ y", "y"),
    "regression, one subject": of_trials(regression, 1, "~ y", "y"),
    "ANOVA": of_trials(mis.anova_cluster_test, 12, "~ kind"),
    "post-hoc pairs": of_trials(mis.posthoc_cluster_test, 12, "~ kind", "kind"),
    "groups of trials": groups_of_trials,
    "paired averages": paired_averages,
    "one sample of differences": differences_of_averages,
    "redundancy": edges("redundancy", "y", mixed=True, tmin=0.4),
    "connectivity in two conditions": two_conditions,
    "transfer entropy, between people": edges("te", mixed=False, **DELAYS),
    "FIT, between people": edges("fit", "y", mixed=False, **DELAYS),
    "surrogates, between people": surrogates,
}


def failed_checks(test, name, number):
    rng = np.random.default_rng([zlib.crc32(f"{test} {name}".encode()), number])
    outcome = TESTS[test](Shuffled(name, rng))(n_permutations=20, rng=rng)
    results = [outcome] if isinstance(outcome, mis.StatResult) else outcome.values()
    return {name for one in results for name in one.checks.query("not passed")["name"]}


def cell(test, name, n_studies):
    found = [failed_checks(test, name, number) for number in range(n_studies)]
    names = Counter(name for own in found for name in own)
    causes = ", ".join(f"{name} {n}" for name, n in names.most_common())
    return f"{sum(map(bool, found))} ({causes})".removesuffix(" ()")


if __name__ == "__main__":
    if not data_folder("uci_visual_erp"):
        raise SystemExit("These studies need the recordings in MNE_INFOSTATS_DATA.")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="run the tests with this in their name")
    parser.add_argument("--studies", type=int, default=200)
    args = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    print(
        f"| of {args.studies} studies | {' | '.join(RECORDINGS)} |\n|---|---|---|---|"
    )
    for test in TESTS:
        if not args.only or any(text in test for text in args.only):
            cells = (cell(test, name, args.studies) for name in RECORDINGS)
            print(f"| {test} | {' | '.join(cells)} |", flush=True)
