"""Small calls of every public test, written against the released interface.

Run as a script with a release on the path, it pins that release in ``data/COMMIT``:
``python released_calls.py COMMIT``.
"""

import inspect
import json
import pickle
import sys
import warnings
from collections.abc import Mapping
from functools import partial

import mne
import numpy as np
import pandas as pd
from helpers import DATA, as_arrays, eeg_info, make_study, volume_source_space
from scipy import stats
from sklearn.naive_bayes import GaussianNB

import mne_infostats as mis
from mne_infostats import connectivity as con

# For each release, the calls whose results are pinned.
SAVED = {
    "9a7377d": (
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
    ),
    "24f24dc": (
        "information, regions",
        "information, combined",
        "information, baseline",
        "difference, groups",
        "regression, sources",
        "regression, mixed",
        "regression, items",
        "one sample, corrections",
        "groups, paired",
        "groups, time-frequency",
        "pairs, interaction information",
        "surrogates, trials",
        "baseline",
        "conditions",
        "analytic, rPDC",
        "ANOVA, mixed",
    ),
}


def seeded(test):
    return lambda *args, **options: partial(
        test, *args, **{"n_permutations": 100, "rng": 0, **options}
    )


def calls():
    """Return a function of no arguments for each call that this package can make."""
    return calls_of_9a7377d() | (calls_of_24f24dc() if has_24f24dc() else {})


def has_24f24dc():
    return hasattr(mis, "anova_cluster_test")


def calls_of_9a7377d():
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


def factorial_study(rng):
    """Twelve subjects in unequal groups, with unequal numbers of trials in their cells."""
    study = make_study(rng, 12, n_trials=36, n_times=8, effect=0.8)
    for number, epochs in enumerate(study):
        epochs.metadata = epochs.metadata.assign(
            cue=np.resize(list("abc"), 36),
            half=np.repeat(["early", "late"], 18),
            rt=rng.normal(0.5, 0.1, 36),
            word=np.arange(36),
            length=np.arange(36) % 7 + 3.0,
            who=f"s{number:02d}",
            group="patient" if number < 5 else "control",
            age=rng.normal(45, 8),
        )
        epochs.get_data(copy=False)[::3, 6:, 2:6] += 1e-5 * (1 + (number < 5))
        epochs.drop(np.arange(number % 4), verbose=False)
    return study


def calls_of_24f24dc():
    rng = np.random.default_rng(1)
    study = factorial_study(rng)
    uneven, gapped = ([epochs.copy() for epochs in study] for _ in range(2))
    uneven[1].info["bads"] = ["Cz"]
    for number, epochs in enumerate(gapped):
        epochs.get_data(copy=False)[number : number + 2, number % 9, 3:6] = np.nan
    table = pd.concat([epochs.metadata for epochs in study], ignore_index=True)
    signals = np.concatenate([epochs.get_data() for epochs in study])
    in_one = mne.EpochsArray(signals, study[0].info, metadata=table)
    people = table.drop_duplicates("who")[["group", "age"]].reset_index(drop=True)
    people["site"] = list("xyz") * 4
    by_cue = [[e[f"cue == '{cue}'"].average() for e in uneven] for cue in "abc"]
    roi = dict(zip(study[0].ch_names, "fffcccppp", strict=True))
    a, b, c = rng.standard_normal((3, 14, 10, 4)) + [[[[0.9]]], [[[0]]], [[[0.2]]]]
    delayed = [evoked.copy().shift_time(0.01) for evoked in by_cue[0]]
    window = dict(picks="Pz", tmin=0.01, tmax=0.07, rng=0)

    anova, regression = (
        seeded(mis.anova_cluster_test),
        seeded(mis.regression_cluster_test),
    )
    info = seeded(mis.info_permutation_cluster_test)
    one = seeded(mis.permutation_cluster_1samp_test)
    groups = seeded(mis.permutation_cluster_test)
    every = dict(corrections=["stepdown", "depth", "tdp"])
    omit = dict(nan_policy="omit-samples")
    slopes = regression(study, "~ reward", "reward")
    return {
        "ANOVA, within": anova(study, "~ cue * half"),
        "ANOVA, mixed": anova(study, "~ group * cue"),
        "ANOVA, covariate": anova(study, "~ (group + age) * cue"),
        "ANOVA, between": anova(by_cue[0], "~ site + age", data=people),
        "ANOVA, participants": anova(
            study, "~ site * half", participants=people[["site"]]
        ),
        "ANOVA, lone recording": anova(study[0], "~ cue * half"),
        "ANOVA, subjects in one": anova(in_one, "~ group * cue", subject="who"),
        "ANOVA, bad channel": anova(uneven, "~ group * cue"),
        "ANOVA, omitted samples": anova(gapped, "~ group * cue", **omit),
        "ANOVA, regions": anova(uneven, "~ group * cue", roi=roi),
        "ANOVA, TFCE": anova(study, "~ group * cue", terms="cue", threshold="tfce"),
        "ANOVA, corrections": anova(study, "~ cue", **every),
        "regression, mixed": regression(study, "~ group * reward", "group:reward"),
        "regression, mixed factor": regression(uneven, "~ group * cue", "group:cue"),
        "regression, group": regression(
            study, "~ group * reward", "group", coding="sum"
        ),
        "regression, slope at a group": regression(study, "~ group * reward", "reward"),
        "regression, covariate": regression(
            study, "~ (group + age) * cue", "cue", coding="sum"
        ),
        "regression, mixed regions": regression(
            uneven, "~ age * rt", "age:rt", roi=roi
        ),
        "regression, subjects alone": regression(study, "~ group + age", "age"),
        "regression, subjects in one": regression(
            in_one, "~ outcome + rt", "outcome", subject="who"
        ),
        "regression, items": regression(study, "~ length", "length", items="word"),
        "regression, items and factor": regression(
            uneven, "~ cue + rt", "cue", items="word"
        ),
        "regression, joint terms": regression(study, "~ reward + rt", ["reward", "rt"]),
        "regression, signs": regression(
            study[0], "~ reward + rt", "reward", permute="signs"
        ),
        "regression, omitted samples": regression(gapped, "~ reward", "reward", **omit),
        "regression, FFX factor": regression(
            study, "~ cue + rt", "cue", inference="ffx"
        ),
        "information, baseline": info(study, baseline=(0, 0.02)),
        "information, combined": info(study, "reward", inference="combined"),
        "information, of subjects": info(study, "site", participants=people[["site"]]),
        "information, corrections": info(study, "reward", **every),
        "one sample, corrections": one(a, **every),
        "one sample, popmean": one(a, popmean=0.3),
        "groups, paired": groups(by_cue[:2], paired=True, stat_fun="t"),
        "groups, paired F": groups([a, b, c], paired=True),
        "groups, Welch's F": groups([a, b[:9], c], stat_fun="welch"),
        "latency, paired": partial(mis.compare_latencies, delayed, by_cue[0], **window),
        "latency, groups": partial(
            mis.compare_latencies,
            delayed[:5],
            by_cue[0][5:],
            measure="peak",
            paired=False,
            **window,
        ),
        "latency, results": lambda: mis.compare_latencies(
            slopes(), slopes(), picks=dict(a="Cz", b="C4"), rng=0
        ),
    }


def terms_of(result):
    """Return the results inside a result: one for each term of an ANOVA, or itself."""
    return dict(result) if isinstance(result, Mapping) else {"": result}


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
    return objects_of_9a7377d() | (objects_of_24f24dc() if has_24f24dc() else {})


def objects_of_24f24dc():
    simulation = mis.simulation
    sources = simulation.simulate_sources(8, 3, n_times=3, missing=0, rng=0)
    network = con.bayesian_group_connectivity(
        sources.cons, sources.positions, 3, n_draws=20, n_chains=2, rng=0
    )
    eeg = simulation.simulate_eeg(1, 4, rng=0)
    eeg.epochs[0].pick(["Cz", "Pz"]).crop(0, 0.02)
    adjacency = mis.make_adjacency(eeg_info())
    return {
        "latency": calls_of_24f24dc()["latency, paired"](),
        "model in windows": con.fit_var(var_epochs(0)[:4], order=1, window=0.3),
        "matched": con.match_sources(sources.cons, sources.positions, 3, rng=0),
        "network": network,
        "adjacencies": [adjacency.asformat(f) for f in ("csr", "csc", "coo", "lil")],
        "simulated EEG": eeg,
        "simulated network": simulation.simulate_network(
            1, 2, 2, edges=[(0, 1)], rng=0
        ),
        "simulated sources": sources,
        "scores": simulation.score(np.arange(4) < 1, np.arange(4) < 2),
        "warning": mis.AssumptionWarning("The values are skewed."),
    }


def objects_of_9a7377d():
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


def pin(release):
    folder = DATA / release
    folder.mkdir(exist_ok=True)
    (folder / "interface.json").write_text(json.dumps(interface(), indent=1) + "\n")
    results = {name: call() for name, call in calls().items() if name in SAVED[release]}
    for name, result in results.items():
        result.save(folder / file_name(name), overwrite=True)
        for term in terms_of(result).values():
            assert term.clusters is not None  # so that its cache is pickled too
    (folder / "objects.pickle").write_bytes(pickle.dumps(results | other_objects()))


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    pin(sys.argv[1])
