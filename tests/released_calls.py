"""Small calls of every public test, written against the released interface.

Run as a script with a release on the path, it pins that release in a folder:
``python released_calls.py FOLDER``.
"""

import inspect
import json
import pickle
import sys
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np
from helpers import as_arrays, make_study, volume_source_space
from scipy import stats
from sklearn.naive_bayes import GaussianNB

import mne_infostats as mis
from mne_infostats import connectivity as con

SAVED = (
    "information, RFX",
    "information, estimator",
    "information, regions",
    "difference, groups",
    "regression, factor",
    "regression, sources",
    "one sample, TFCE",
    "groups, time-frequency",
    "pairs, interaction information",
    "surrogates, trials",
    "baseline",
    "conditions",
    "analytic, rPDC",
)


def calls():
    """Return a function of no arguments for each name."""
    rng = np.random.default_rng(0)
    study = make_study(rng, 6, n_trials=36, n_times=8)
    for epochs in study:
        epochs.metadata = epochs.metadata.assign(
            cue=rng.permutation(np.repeat(list("abc"), 12)),
            half=np.repeat(["early", "late"], 18),
            rt=rng.standard_normal(36),
        )
    uneven = [epochs.copy() for epochs in study]
    uneven[1].info["bads"] = ["Cz"]
    X, y = as_arrays(study)
    evokeds = [epochs[k::2].average() for epochs in uneven for k in (0, 1)]
    age = rng.standard_normal(12)
    roi = dict(zip(study[0].ch_names, "fffcccppp", strict=True))
    a, b, c = rng.standard_normal((3, 14, 10, 4)) + [[[[0.7]]], [[[0]]], [[[0.2]]]]
    power = [
        mne.time_frequency.EpochsTFRArray(
            study[0].info, rng.random((9, 9, 2, 4)) + k / 3, np.arange(4) / 100, [8, 12]
        )
        for k in (0, 1)
    ]
    src = volume_source_space(40.0)
    stcs = [
        mne.VolSourceEstimate(values, [src[0]["vertno"]], 0, 0.01)
        for values in rng.standard_normal((12, src[0]["nuse"], 3)) + age[:, None, None]
    ]
    network, other = (var_epochs(seed) for seed in (0, 1))
    pdc = con.var_estimator("pdc", [10.0, 20.0], order=2)
    windowed = con.var_estimator("ddtf", [10.0, 20.0], window=0.3, max_order=3)

    def seeded(test):
        return lambda *args, **options: partial(
            test, *args, **{"n_permutations": 100, "rng": 0, **options}
        )

    info = seeded(mis.info_permutation_cluster_test)
    difference = seeded(mis.info_difference_test)
    regression = seeded(mis.regression_cluster_test)
    one = seeded(mis.permutation_cluster_1samp_test)
    groups = seeded(mis.permutation_cluster_test)
    pairs, surrogates = seeded(con.info_connectivity_test), seeded(con.surrogate_test)
    few = dict(picks=["Cz", "C4", "Pz"])
    return {
        "information, RFX": info(study, "reward"),
        "information, events": info(study, threshold="tfce", n_jobs=2),
        "information, FFX": info(uneven, "cue", inference="ffx", min_neighbors=1),
        "information, pooled": info(X, y, inference="ffx", exchange="pooled"),
        "information, bad channel": info(uneven, "reward", cluster_stat="extent"),
        "information, shifted": info(study, "reward", exchange="shift"),
        "information, blocks": info(study, "reward", blocks="half", tmin=0.02),
        "information, discrete z": info(study, "reward", z="half"),
        "information, continuous z": info(study, "reward", z="rt"),
        "information, averages": info(evokeds, age, measure="spearman"),
        "information, binned": info(study, "outcome", measure="binned", n_bins=3),
        "information, dcor": info(study[0], "reward", measure="dcor", threshold=0.4),
        "information, lda": info(study, "outcome", measure="lda", cv=3),
        "information, estimator": info(
            X[0][:, 5:7, 4], y[0] > 0, measure=GaussianNB(), cv=2, n_permutations=20
        ),
        "information, function": info(X[0], y[0], measure=lambda x, y: abs(x @ y)),
        "information, regions": info(uneven, "reward", roi=roi, unit="channel"),
        "information, multivariate": info(study, "reward", roi=roi, multivariate=True),
        "information, excluded": info(X, y, exclude=np.arange(9) == 4),
        "difference, conditions": difference(study, "reward", condition="half"),
        "difference, lda": difference(study, condition="half", measure="lda", cv=2),
        "difference, groups": difference(
            study, "reward", groups=list("aaabbb"), measure="dcor", tail=1, **few
        ),
        "regression, RFX": regression(uneven, "~ reward + rt", "reward"),
        "regression, factor": regression(study, "~ cue + reward", "cue", **few),
        "regression, FFX": regression(
            study, "~ reward * rt", "reward:rt", inference="ffx", blocks="half"
        ),
        "regression, predictor": regression(
            study[0], "~ reward + rt", "reward", permute="predictor", tail=-1
        ),
        "regression, intercept": regression(study[0], "~ reward", "Intercept"),
        "regression, regions": regression(study, "~ reward", "reward", roi=roi),
        "regression, sources": regression(
            stcs, "~ age", "age", data=dict(age=age), adjacency=src
        ),
        "one sample": one(a, n_permutations=500),
        "one sample, enumerated": one(a[:8], n_permutations="all", tail=1),
        "one sample, TFCE": one(a, dict(start=0.2, step=0.2)),
        "one sample, stepping down": one(a, step_down_p=0.05, t_power=2),
        "one sample, TFCE stepping down": one(-a, "tfce", tail=-1, step_down_p=0.05),
        "one sample, hat": one(
            a, stat_fun=partial(mne.stats.ttest_1samp_no_p, sigma=1e-3)
        ),
        "one sample, averages": one(evokeds, stat_fun="yuen", cluster_stat="height"),
        "one sample, bootstrap": one(a, resampling="bootstrap-t"),
        "one sample, in space": seeded(mis.spatio_temporal_cluster_1samp_test)(
            a, spatial_exclude=[1], out_type="mask"
        ),
        "groups, F": groups([a, b, c]),
        "groups, Welch": groups([a, b[:9]], stat_fun="welch", adjacency=False),
        "groups, bootstrap": groups([a, b], resampling="bootstrap-percentile"),
        "groups, function": groups(
            [a, b], 2.0, stat_fun=lambda a, b: stats.ttest_ind(a, b).statistic
        ),
        "groups, time-frequency": groups(power, stat_fun="t", **few),
        "groups, in space": seeded(mis.spatio_temporal_cluster_test)(
            [a, b], adjacency=np.ones((4, 4)), max_step=2
        ),
        "pairs, interaction information": pairs(study, "ii", "reward", **few),
        "pairs, synergy": pairs(study, "synergy", inference="ffx", **few),
        "pairs, transfer": pairs(study, "fit", "reward", delays=(0.01, 0.02), **few),
        "surrogates, trials": surrogates(network, pdc),
        "surrogates, phases": surrogates(network, windowed, surrogate="phase"),
        "surrogates, any estimator": surrogates(
            network, partial(con.info_connectivity, method="gcmi"), n_permutations=20
        ),
        "baseline": seeded(con.baseline_test)(network, windowed, (None, 0.2)),
        "conditions": seeded(con.condition_test)(network, other, pdc, threshold="tfce"),
        "analytic, PDC": lambda: con.analytic_test(var_model(), "pdc", [10.0, 20.0]),
        "analytic, rPDC": lambda: con.analytic_test(var_model(), "rpdc", [10.0, 20.0]),
        "one subject of many": lambda: subject_results()[2],
    }


def var_epochs(seed):
    coefs = [0.4 * np.eye(3) + 0.3 * np.eye(3, k=-1)]
    return mis.simulation.simulate_var(coefs, 30, 60, sfreq=100, rng=seed)


def var_model():
    return con.fit_var(var_epochs(0)[:10], max_order=3)


def subject_results():
    study = make_study(np.random.default_rng(0), 4)
    return mis.subject_tests(
        mis.info_permutation_cluster_test, study, "reward", n_permutations=100, rng=0
    )


def other_objects():
    """Return what users may pickle, apart from the results of tests."""
    return {
        "model": var_model(),
        "estimator": con.var_estimator("gpdc", [10.0], order=2, remove_evoked=True),
        "prevalence": mis.prevalence(subject_results(), anywhere="time"),
    }


def interface():
    """Return the parameters of every public name, and of its public members."""
    found = {}
    for module in (mis, con, mis.simulation):
        for name in module.__all__:
            member, name = getattr(module, name), f"{module.__name__}.{name}"
            found[name] = _parameters(member)
            bases = member.__mro__[::-1] if inspect.isclass(member) else ()
            ours = [
                base for base in bases if base.__module__.startswith("mne_infostats")
            ]
            for key, value in (item for base in ours for item in vars(base).items()):
                if not key.startswith("_"):
                    found[f"{name}.{key}"] = _parameters(value)
    return found


def _parameters(member):
    if not callable(member) or (
        inspect.isclass(member) and issubclass(member, Warning)
    ):
        return []
    return [
        " ".join([p.name, p.kind.name, "" if p.default is p.empty else repr(p.default)])
        for p in inspect.signature(member).parameters.values()
    ]


def file_name(name):
    return name.lower().replace(",", "").replace(" ", "-") + "-stat.h5"


def pin(folder):
    (folder / "interface.json").write_text(json.dumps(interface(), indent=1) + "\n")
    results = {name: call() for name, call in calls().items() if name in SAVED}
    for name, result in results.items():
        result.save(folder / file_name(name), overwrite=True)
        assert result.clusters is not None  # so that its cache is pickled too
    (folder / "objects.pickle").write_bytes(pickle.dumps(results | other_objects()))


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    pin(Path(sys.argv[1]))
