"""False positives and power of edges that need both nodes, and of uneven cohorts."""

from functools import cache, partial
from unittest import mock

import mne
import numpy as np
from calibration import N_PERMUTATIONS, data_folder, found, main, recordings

import mne_infostats as mis
from mne_infostats import connectivity

N_TRIALS, N_PATIENTS = 40, 12
OF_BOTH = ("redundancy", "synergy", "ii")
# The checks change no p-value, and take much of the time of so small a study.
without_checks = mock.patch("mne_infostats.designs.run.run_checks", lambda *_: [])
pair_test = without_checks(
    partial(connectivity.info_connectivity_test, n_permutations=N_PERMUTATIONS)
)


@cache
def _container(subject, shape):
    return mne.EpochsArray(np.zeros(shape), mne.create_info(shape[1], 100, "seeg"))


def as_epochs(arrays):
    """Refill each subject's Epochs, since making them takes a quarter of a study's time."""
    study = [_container(subject, x.shape) for subject, x in enumerate(arrays)]
    for epochs, x in zip(study, arrays, strict=True):
        epochs.get_data(copy=False)[:] = x
    return study


def eeg_pair(rng, person, other):
    """Return two neighbouring channels of one person, and a channel of another."""
    data, _, adjacency = recordings("uci_visual_erp", 12)
    channel = rng.integers(data[0].shape[-1])
    neighbours = np.flatnonzero(adjacency.toarray()[channel])
    neighbour = rng.choice(neighbours[neighbours != channel])
    own, apart = (rng.permutation(data[k])[:N_TRIALS] for k in (person, other))
    signals = np.array([own[..., channel], own[..., neighbour], apart[..., channel]])
    return signals / signals.std(axis=1, keepdims=True)


def real_noise(rng, kind, methods=OF_BOTH):
    X, y = [], []
    for person, other in rng.permutation(16).reshape(8, 2):
        a, beside, apart = eeg_pair(rng, person, other)
        y.append(rng.standard_normal(N_TRIALS))
        signal = 0.7 * y[-1][:, None] * (abs(np.arange(a.shape[1]) - 3.5) < 2)
        nodes = {
            "noise node": (a + signal, apart),
            "no effect": (a, beside),
            "redundant": (a + signal, beside + signal),
            "suppressor": (a + signal, beside),
        }
        X.append(np.stack(nodes[kind], axis=1))
    X = as_epochs(X)
    return {name: found(pair_test(X, name, y, rng=rng)) for name in methods}


def patient(rng, link, response):
    """Each region has 0 to 6 contacts, which correlate at 0.5. A may drive B."""
    y, sources = rng.standard_normal(N_TRIALS), rng.standard_normal((3, N_TRIALS, 6))
    sources[0, :, 2:5] += response * y[:, None]
    sources[1, :, 1:] += link * sources[0, :, :-1]
    regions = np.repeat([0, 1, 2], rng.integers(7, size=3))
    x = rng.standard_normal((N_TRIALS, len(regions) + 1, 6))
    x[:, :-1] += sources[regions].swapaxes(0, 1)
    return x, y, ["ABC"[k] for k in regions] + [None]  # one contact in white matter


def cohort(rng, method, link=0.0, response=0.0):
    patients = [patient(rng, link, response) for _ in range(N_PATIENTS)]
    X, y, roi = map(list, zip(*patients, strict=True))
    options = dict(delays=(0.01, 0.01)) if method == "te" else dict(y=y)
    result = pair_test(as_epochs(X), method, roi=roi, rng=rng, **options)
    edges = set(result.coords["space"][result.mask().any(axis=0)])
    planted = {("A", "B")} if link else set()
    row = {"planted edge": planted <= edges} if link else {}
    return row | {"any false edge": bool(edges - planted)}


@without_checks
def beside_three(rng, test, effect):
    """The same insula of 12 patients, alone and beside a strong region of three."""
    y, seed = (
        list(rng.standard_normal((N_PATIENTS, N_TRIALS))),
        int(rng.integers(2**31)),
    )
    X = rng.standard_normal((N_PATIENTS, N_TRIALS, 30, 2))
    X[:, :, 10:15, 0] += effect * np.array(y)[..., None]
    X[:, :, 2:28, 1] += np.array(y)[..., None]

    def finds_insula(n_having):
        roi = [["insula", "OFC" if k < n_having else None] for k in range(N_PATIENTS)]
        options = dict(roi=roi, n_permutations=400, rng=seed)
        if test == "information":
            result = mis.info_permutation_cluster_test(list(X), y, **options)
        else:
            tables = [dict(y=own) for own in y]
            result = mis.regression_cluster_test(
                list(X), "y", "y", data=tables, **options
            )
        return result.mask()[:, list(result.coords["space"]).index("insula")].any()

    return {"alone": finds_insula(0), "beside a region of three": finds_insula(3)}


CASES = {
    "cohort, transfer entropy": (partial(cohort, method="te"), 500),
    "cohort, redundancy, A responds": (
        partial(cohort, method="redundancy", response=1),
        100,
    ),
    "cohort, transfer entropy, A drives B": (
        partial(cohort, method="te", link=0.5),
        50,
    ),
    "insula, regression": (partial(beside_three, test="regression", effect=0.11), 200),
    "insula, information": (partial(beside_three, test="information", effect=0.2), 200),
}
if data_folder("uci_visual_erp"):
    CASES |= {
        f"EEG, {kind}": (partial(real_noise, kind=kind, methods=methods), n_studies)
        for kind, methods, n_studies in [
            ("noise node", OF_BOTH, 500),
            ("no effect", OF_BOTH, 100),
            ("redundant", ("redundancy", "ii"), 50),
            ("suppressor", ("synergy", "ii"), 50),
        ]
    }

if __name__ == "__main__":
    main(__file__)
