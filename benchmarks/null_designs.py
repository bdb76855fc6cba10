"""False positives of factorial, mixed and crossed designs, and of tests against baseline."""

from functools import cache, partial

import mne
import numpy as np
import pandas as pd
from calibration import (
    N_PERMUTATIONS,
    data_folder,
    found,
    found_in_each,
    main,
    stacked_noise,
    stacks,
)

import mne_infostats as mis


@stacks
def factorial(rng, sizes, sds, within):
    """Each term is tested where it has no effect, and all other terms have large ones."""
    levels = {"subject": range(sum(sizes)), **within}
    table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(
        index=False
    )
    group = np.repeat(range(len(sizes)), sizes)[table["subject"]]
    columns = {name: table[name].to_numpy() for name in within}
    if len(sizes) > 1:
        table["group"] = columns["group"] = 2 * group - 1
    noise = stacked_noise(rng, len(table))
    if within:
        # No sphericity: the levels of b differ in noise, and subjects in their effect of it.
        b = columns["b"][:, None, None, None]
        noise = noise * (1 + b / 2) + stacked_noise(rng, sum(sizes))[
            table["subject"]
        ] * (1 + b)
    noise *= np.array(sds)[group, None, None, None]
    terms = columns | {":".join(columns): np.prod(list(columns.values()), axis=0)}
    if not within:
        table["age"] = terms["age"] = rng.standard_normal(len(table))
    row = {}
    for term in terms:
        others = 3 * sum(values for name, values in terms.items() if name != term)
        test = partial(
            mis.anova_cluster_test,
            noise + others[:, None, None, None],
            " + ".join(terms),
            terms=term,
            data=table,
            subject="subject" if within else None,
            n_permutations=N_PERMUTATIONS,
            rng=rng,
        )
        row[term] = found_in_each(test)["mass"]
    return row


@stacks
def cross_level(rng, sizes, sds):
    subject = np.repeat(range(sum(sizes)), 10)
    group, x = np.repeat([0, 1], sizes)[subject], rng.standard_normal(len(subject))
    noise = stacked_noise(rng, len(x)).T + stacked_noise(rng, sum(sizes))[subject].T * x
    X = (noise * np.array(sds)[group] + 2 * x + 3 * group).T
    table = dict(x=x, group=group, subject=subject)
    return found_in_each(
        partial(
            mis.regression_cluster_test,
            X,
            "~ x * group",
            "x:group",
            data=table,
            subject="subject",
            n_permutations=N_PERMUTATIONS,
            rng=rng,
        )
    )


@stacks
def crossed(
    rng,
    n_subjects=20,
    n_items=40,
    item_sd=0.0,
    slope_sd=0.0,
    kind="between",
    missing=0.0,
    size=0.0,
    reassigned=False,
):
    subject, item = np.divmod(np.arange(n_subjects * n_items), n_items)
    y = {
        "between": rng.standard_normal(n_items)[item],
        "categories": 2.0 * (item % 2) - 1,
        "within": 2.0 * ((item + subject) % 2) - 1,
    }[kind]
    if reassigned:
        y = rng.permuted(y.reshape(n_subjects, n_items), axis=1).ravel()
    slopes = slope_sd * stacked_noise(rng, n_subjects)[subject]
    slopes += (kind == "within") * slope_sd * stacked_noise(rng, n_items)[item]
    slopes[..., 4:8, 1:4] += size
    X = (
        stacked_noise(rng, len(y))
        + item_sd * stacked_noise(rng, n_items)[item]
        + slopes * y[:, None, None, None]
    )
    kept = rng.random(len(y)) >= missing
    call = partial(
        mis.regression_cluster_test,
        X[kept],
        "~ y",
        "y",
        data=dict(y=y[kept], subject=subject[kept], item=item[kept]),
        subject="subject",
        n_permutations=N_PERMUTATIONS,
        rng=rng,
    )
    row = found_in_each(partial(call, items="item"))
    return (
        {"power with items": row["mass"], "without": found_in_each(call)["mass"]}
        if size
        else row
    )


@cache
def stationary():
    """The EEG from 1 s after each SSVEP cue; a piece at a random time is locked to nothing."""
    files = sorted(data_folder("ssvep_exo").glob("*-epo.fif"))
    return [
        mne.read_epochs(f, verbose="error").get_data(tmin=1)[:, :4].transpose(0, 2, 1)
        for f in files
    ]


def against_baseline(rng, n_subjects, corrected, transform=np.asarray, **options):
    X = []
    for number in rng.choice(12, n_subjects, replace=False):
        trials = stationary()[number]
        starts = rng.integers(trials.shape[1] - 72, size=(len(trials), 1))
        pieces = transform(
            trials[np.arange(len(trials))[:, None], starts + np.arange(0, 72, 3)]
        )
        X.append(pieces - corrected * pieces[:, :8].mean(axis=1, keepdims=True))
    result = mis.info_permutation_cluster_test(
        X, baseline=(0, 7), n_permutations=N_PERMUTATIONS, rng=rng, **options
    )
    return {"mass": found(result), "maxstat": found(result, "maxstat")}


GROUPS = {
    f"{sizes[0]} and {sizes[1]} subjects with SD {sds[0]} and {sds[1]}": dict(
        sizes=sizes, sds=sds
    )
    for sizes in ([8, 16], [10, 30])
    for sds in ([2, 1], [1, 2])
}
ITEMS = {
    "no item variance": {},
    "item variance": dict(item_sd=0.5),
    "weak item variance": dict(item_sd=0.2),
    "item variance and random slopes": dict(item_sd=0.5, slope_sd=0.2),
    "two categories of items": dict(item_sd=0.5, slope_sd=0.2, kind="categories"),
    "within items": dict(item_sd=0.5, kind="within"),
    "within items, random slopes": dict(item_sd=0.5, slope_sd=0.3, kind="within"),
    "within items, large means": dict(item_sd=2, kind="within"),
    "within items, large means, assigned at random": dict(
        item_sd=2, kind="within", reassigned=True
    ),
    "within items, large means, slopes, 30% missing": dict(
        item_sd=2, slope_sd=0.3, kind="within", missing=0.3
    ),
    "within items, 8 subjects × 10 items": dict(
        n_subjects=8, n_items=10, item_sd=2, slope_sd=0.3, kind="within"
    ),
    "a tenth of the cells missing": dict(item_sd=0.5, slope_sd=0.2, missing=0.1),
    "12 subjects × 20 items": dict(n_subjects=12, n_items=20, item_sd=0.4),
    "8 subjects × 10 items": dict(n_subjects=8, n_items=10, item_sd=0.5),
}
CASES = {
    "ANOVA within 12 subjects": (
        partial(factorial, sizes=[12], sds=[1], within=dict(a=[-1, 1], b=[-1, 0, 1])),
        2000,
    ),
    **{
        f"ANOVA between {k}": (partial(factorial, within={}, **v), 2000)
        for k, v in GROUPS.items()
    },
    **{
        f"ANOVA mixed, {k}": (partial(factorial, within=dict(b=[-1, 0, 1]), **v), 2000)
        for k, v in GROUPS.items()
    },
    **{
        f"cross-level, {k}": (partial(cross_level, **v), 2000)
        for k, v in GROUPS.items()
    },
    **{
        f"items: {k}": (partial(crossed, **v), 1000 if "within" in k else 2000)
        for k, v in ITEMS.items()
    },
    "items: an effect, and no item variance": (partial(crossed, size=0.085), 2000),
    **{
        f"items: an effect within items, whose means have SD {sd}": (
            partial(crossed, size=0.1, item_sd=sd, kind="within"),
            400,
        )
        for sd in (0, 2)
    },
}
if data_folder("ssvep_exo"):
    for name, options in {
        "one subject": dict(n_subjects=1, corrected=False),
        "one subject, corrected": dict(n_subjects=1, corrected=True),
        "RFX": dict(n_subjects=8, corrected=False),
        "RFX, corrected": dict(n_subjects=8, corrected=True),
        "RFX, corrected, binned": dict(n_subjects=8, corrected=True, measure="binned"),
        "RFX, squared signal": dict(n_subjects=8, corrected=False, transform=np.square),
    }.items():
        CASES[f"baseline: {name}"] = (partial(against_baseline, **options), 1000)

if __name__ == "__main__":
    main(__file__)
