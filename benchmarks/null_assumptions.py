"""Studies that break an assumption: false positives, failed checks, mends and their power.

Each design takes a generator and the size of a true effect, and returns the usual call
and the mended one. Power is measured without the violation, where both calls are valid.
"""

from functools import cache, partial

import mne
import numpy as np
from calibration import (
    N_PERMUTATIONS,
    data_folder,
    found,
    main,
    recordings,
    smooth_noise,
)
from scipy import stats
from scipy.signal import lfilter

import mne_infostats as mis

SHAPE = (12, 5)
BUMP = np.zeros(SHAPE)
BUMP[4:8, 1:4] = 1
info, regression = mis.info_permutation_cluster_test, mis.regression_cluster_test
one_sample, groups = mis.permutation_cluster_1samp_test, mis.permutation_cluster_test


def planted(y, size):
    return size * np.multiply.outer(y, BUMP)


@cache
def muse():
    """Log power from 2 to 28 Hz, and reaction times, both in their recorded order."""
    files = sorted(data_folder("muse_cueing_rt").glob("*-epo.fif"))
    epochs = [mne.read_epochs(file, verbose="error") for file in files]
    spectra = [
        e.compute_psd("welch", n_fft=64, fmin=2, fmax=28, verbose="error")
        for e in epochs
    ]
    power = [np.log(s.get_data()).transpose(0, 2, 1).copy() for s in spectra]
    return power, [e.metadata["rt"].to_numpy() for e in epochs]


@cache
def uci():
    """Each subject's trials at 12 times and 5 channels, in units of their overall spread."""
    data = [trials[:, :, ::13] for trials in recordings("uci_visual_erp", 8)[0]]
    return [trials / np.concatenate(data).std(axis=0) for trials in data]


def real_noise(rng, n):
    trials = np.concatenate(uci())
    return (trials - trials.mean(axis=0))[rng.choice(len(trials), n, replace=False)]


def real_drift(rng, size, n_subjects=24, **options):
    power, rts = muse()
    order, X, y = rng.permutation(24), [], []
    for own, other in zip(order[:n_subjects], np.roll(order, 1), strict=False):
        n = min(len(power[own]), len(rts[other]))
        y.append(rng.permutation(rts[other][:n]) if size else rts[other][:n])
        X.append(power[own][:n].copy())
        X[-1][:, 3:7, :2] += size * stats.zscore(stats.rankdata(y[-1]))[:, None, None]
    call = partial(info, X, y, **options)
    return call, partial(call, exchange="shift")


def block_offsets(rng, size):
    session = np.arange(120) // 20
    y = rng.standard_normal(120) + (not size) * 0.7 * rng.standard_normal(6)[session]
    X = smooth_noise(rng, 120) + 0.5 * smooth_noise(rng, 6)[session] + planted(y, size)
    call = partial(regression, X, "~ y", "y", data=dict(y=y, session=session))
    return call, partial(call, blocks="session")


def weak_drift(rng, size):
    X = [lfilter([1], [1, -0.3], smooth_noise(rng, 60), axis=0) for _ in range(6)]
    y = list(lfilter([1], [1, -0.3 * (not size)], rng.standard_normal((6, 60))))
    call = partial(info, [x + planted(v, size) for x, v in zip(X, y, strict=True)], y)
    return call, partial(call, exchange="shift")


def crossover(rng, size, partner, n_subjects=12, noise=smooth_noise):
    a, b = np.tile([0, 1], len(partner)), np.repeat(partner, 2)
    slope = stats.zscore(np.unique(b, return_inverse=True)[1])
    truth = planted(a, size) if size else planted((2 * a - 1) * slope, 0.5)
    X = list(noise(rng, n_subjects * len(a)).reshape(n_subjects, -1, *SHAPE) + truth)
    data = [dict(a=np.array(["x", "y"])[a], b=b)] * n_subjects
    call = partial(regression, X, "~ a * b", "a", data=data)
    return call, partial(call, coding="sum")


def ignored_blocks(rng, size, n_blocks, offset, real=False):
    X = uci()[:10] if real else [smooth_noise(rng, 40) for _ in range(10)]
    data = []
    for number, trials in enumerate(X):
        block = np.arange(len(trials)) * n_blocks // len(trials)
        shift = offset * block * (not size)
        data.append(dict(y=rng.standard_normal(len(trials)) + shift, block=block))
        X[number] = trials + shift[:, None, None] + planted(data[-1]["y"], size)
    call = partial(regression, X, "~ y", "y", data=data)
    return call, partial(call, blocks="block")


def unequal_groups(rng, size, sizes, sds, noise=smooth_noise, **mend):
    X = np.split(noise(rng, sum(sizes)), np.cumsum(sizes)[:-1])
    X = [x * (1 if size else sd) for x, sd in zip(X, sds, strict=True)]
    call = partial(groups, [X[0] + size * BUMP, *X[1:]])
    return call, partial(call, stat_fun="welch", **mend)


def growing_noise(rng, size, predictor, noise=smooth_noise, formula="~ y"):
    y, sd = predictor(rng)
    X = noise(rng, len(y)) * (1 if size else sd[:, None, None])
    data = dict(y=y, age=rng.standard_normal(len(y)))
    call = partial(
        regression, X + planted(stats.zscore(y), size), formula, "y", data=data
    )
    return call, partial(call, permute="signs")


def lognormal(rng):
    return (y := np.exp(rng.standard_normal(30))), np.sqrt(y)


def exponential(rng):
    return (y := rng.exponential(size=50)), 0.5 + y


def small_group(rng):
    return (y := 1.0 * (np.arange(40) < 10)), 1 + y


def scaled_by_z(rng, size, scale, n_subjects=8, **options):
    z = rng.standard_normal((n_subjects, 60))
    sd = np.ones_like(z) if size else scale(z)
    y = 0.5 * z + sd * rng.standard_normal(z.shape)
    noise = smooth_noise(rng, z.size).reshape(*z.shape, *SHAPE) * sd[..., None, None]
    X = noise + 0.5 * z[..., None, None] + planted(y, size)
    return (partial(info, list(X), list(y), z=list(z), **options),) * 2


def skewed(rng, size, n, transform, mean, **options):
    X = smooth_noise(rng, n)
    call = partial(
        one_sample, X + size * BUMP if size else transform(X) - mean, **options
    )
    return call, partial(call, resampling="bootstrap-t")


def paired_function(rng, size, function, n_conditions, threshold, noise=smooth_noise):
    X = noise(rng, 12 * n_conditions).reshape(n_conditions, 12, *SHAPE)
    X += 3 * rng.standard_normal((12, *SHAPE))
    X[0] += size * BUMP
    call = partial(groups, list(X), threshold, stat_fun=function)
    return partial(call, paired=False), call


def paired_t(a, b):
    return mne.stats.ttest_1samp_no_p(a - b)


def repeated_f(*conditions):
    cells = np.array(conditions) - np.mean(conditions, axis=0)
    means = cells.mean(axis=1, keepdims=True)
    return (
        (cells.shape[1] - 1)
        * np.mean(means**2, (0, 1))
        / np.mean((cells - means) ** 2, (0, 1))
    )


def at_chance(rng, size, scores, chance, **mend):
    X = scores(rng)
    call = partial(one_sample, X + size * X.std() * BUMP)
    return partial(one_sample, call.args[0] - chance) if size else call, partial(
        call, popmean=chance, **mend
    )


def locking(rng, n_trials, n=12):
    return np.abs(np.exp(2j * np.pi * rng.random((n_trials, n, *SHAPE))).mean(axis=0))


def unequal_counts(rng, size, counts, **options):
    sensors = mne.create_info(SHAPE[1], 100.0, "seeg")

    def averages(n_trials, effect):
        maps = locking(rng, n_trials) + effect * BUMP
        return [mne.EvokedArray(x.T, sensors, nave=n_trials) for x in maps]

    fewest = min(counts)
    equal = [averages(fewest, size), averages(fewest, 0)]
    given = equal if size else [averages(n, 0) for n in counts]
    return partial(groups, given, **options), partial(groups, equal, **options)


def pooled_subjects(rng, size, between, column="subject"):
    lengths = list(map(len, uci()))
    data = {
        column: np.repeat(np.arange(16), lengths),
        "y": np.repeat(between(rng), lengths),
    }
    X = np.concatenate(uci()) + planted(stats.zscore(data["y"]), size)
    call = partial(regression, X, "~ y", "y", data=data)
    return call, partial(call, subject=column)


def shared_stimuli(rng, size, item_sd, classes=False, noise=smooth_noise):
    y = np.arange(40) % 2 - 0.5 if classes else rng.standard_normal(40)
    items = (not size) * item_sd * noise(rng, 40) + planted(y, size)
    orders = [rng.permutation(40) for _ in range(20)]
    X = noise(rng, 800).reshape(20, 40, *SHAPE) + items[orders]
    call = partial(
        regression, list(X), "~ y", "y", data=[dict(y=y[o], word=o) for o in orders]
    )
    return call, partial(call, items="word")


# name: (design, the size of the effect on which power is measured)
DESIGNS = {
    "drift: real power and another's reaction times": (real_drift, 0.14),
    "drift: weak, AR(1) at 0.3": (weak_drift, 0.25),
    "drift: offsets between sessions, one subject": (block_offsets, 0.25),
    "simple effect: 2 × 2": (partial(crossover, partner=["u", "v"]), 0.8),
    "simple effect: 2 × 3, real noise": (
        partial(crossover, partner=list("uvw"), noise=real_noise),
        0.6,
    ),
    "simple effect: a numeric partner": (partial(crossover, partner=[1, 2, 3, 4]), 0.6),
    "blocks under RFX: 4 blocks": (
        partial(ignored_blocks, n_blocks=4, offset=0.3),
        0.13,
    ),
    "blocks under RFX: 2 blocks": (partial(ignored_blocks, n_blocks=2, offset=1), 0.13),
    "blocks under RFX: real trials": (
        partial(ignored_blocks, n_blocks=3, offset=0.4, real=True),
        0.1,
    ),
    "variances: 10 with SD 2 against 30": (
        partial(unequal_groups, sizes=[10, 30], sds=[2, 1]),
        1,
    ),
    "variances: the same, with the bootstrap-t too": (
        partial(unequal_groups, sizes=[10, 30], sds=[2, 1], resampling="bootstrap-t"),
        1,
    ),
    "variances: 15 with SD 1.5 against 25, real noise": (
        partial(unequal_groups, sizes=[15, 25], sds=[1.5, 1], noise=real_noise),
        0.9,
    ),
    "variances: 12, 20 and 30 with SD 2, 1.5 and 1": (
        partial(unequal_groups, sizes=[12, 20, 30], sds=[2, 1.5, 1]),
        1,
    ),
    "noise follows y: lognormal": (partial(growing_noise, predictor=lognormal), 0.5),
    "noise follows y: exponential, with a covariate": (
        partial(growing_noise, predictor=exponential, formula="~ y + age"),
        0.4,
    ),
    "noise follows y: a small group, real noise": (
        partial(growing_noise, predictor=small_group, noise=real_noise),
        0.4,
    ),
    "z scales the noise: exponentially": (
        partial(scaled_by_z, scale=lambda z: np.exp(z / 2)),
        0.25,
    ),
    "z scales the noise: with its size": (
        partial(scaled_by_z, scale=lambda z: 0.4 + np.abs(z)),
        0.25,
    ),
    "z scales the noise: FFX": (
        partial(
            scaled_by_z, scale=lambda z: np.exp(z / 2), n_subjects=3, inference="ffx"
        ),
        0.22,
    ),
    "skew: lognormal, 20 subjects": (
        partial(skewed, n=20, transform=lambda x: np.exp(x / 2), mean=np.exp(1 / 8)),
        0.6,
    ),
    "skew: χ², 40 subjects": (partial(skewed, n=40, transform=np.square, mean=1), 0.42),
    "skew: mild, one tail": (
        partial(
            skewed,
            n=15,
            transform=lambda x: -np.exp(x / 4),
            mean=-np.exp(1 / 32),
            tail=1,
        ),
        0.65,
    ),
    "paired function: t": (
        partial(paired_function, function=paired_t, n_conditions=2, threshold=2.2),
        1.2,
    ),
    "paired function: t, real noise": (
        partial(
            paired_function,
            function=paired_t,
            n_conditions=2,
            threshold=2.2,
            noise=real_noise,
        ),
        1.2,
    ),
    "paired function: F of three": (
        partial(paired_function, function=repeated_f, n_conditions=3, threshold=3.4),
        1.1,
    ),
    "against 0: AUC": (
        partial(
            at_chance, scores=lambda rng: 0.5 + 0.03 * smooth_noise(rng, 15), chance=0.5
        ),
        0.7,
    ),
    "against 0: percent correct of four classes": (
        partial(
            at_chance,
            scores=lambda rng: rng.binomial(200, 0.25, (15, *SHAPE)) / 2,
            chance=25,
        ),
        0.55,
    ),
    "against 0: phase locking": (
        partial(
            at_chance,
            scores=partial(locking, n_trials=30),
            chance=0.1621,
            resampling="bootstrap-t",
        ),
        0.65,
    ),
    "trial counts: 14 against 28": (partial(unequal_counts, counts=[14, 28]), 0.14),
    "trial counts: 20 against 25": (partial(unequal_counts, counts=[20, 25]), 0.12),
    "trial counts: 15 against 45, paired": (
        partial(unequal_counts, counts=[15, 45], paired=True),
        0.14,
    ),
    "subjects in one object: two groups": (
        partial(pooled_subjects, between=lambda rng: rng.permutation(16) % 2),
        0.4,
    ),
    "subjects in one object: age": (
        partial(pooled_subjects, between=lambda rng: rng.standard_normal(16)),
        0.4,
    ),
    "subjects in one object: a column of another name": (
        partial(
            pooled_subjects, between=lambda rng: rng.permutation(16) % 2, column="who"
        ),
        0.4,
    ),
    "shared stimuli: a number for each": (partial(shared_stimuli, item_sd=0.3), 0.1),
    "shared stimuli: weak": (partial(shared_stimuli, item_sd=0.12), 0.1),
    "shared stimuli: two categories, real noise": (
        partial(shared_stimuli, item_sd=0.3, classes=True, noise=real_noise),
        0.2,
    ),
}


def broken(rng, design, size):
    """One null study; every fifth also measures power, which needs fewer."""
    run = dict(n_permutations=N_PERMUTATIONS, rng=rng)
    usual, mended = design(rng, 0)
    result = usual(**run)
    row = {
        "false positives": found(result),
        "without a failed check": found(result) and result.checks["passed"].all(),
        "with the mend": found(result if mended is usual else mended(**run)),
    }
    calls = design(rng, size) if rng.random() < 0.2 else ()
    power = [found(call(**run)) for call in calls] or [np.nan] * 2
    return row | dict(zip(["power", "power with the mend"], power, strict=True))


def clean(rng, make):
    result = make(rng)(n_permutations=20, rng=rng)
    return {"any failed check": not result.checks["passed"].all()}


CLEAN = {
    "simulated information, with an effect": lambda rng: weak_drift(rng, 0.3)[0],
    "simulated regression, RFX, with an effect": lambda rng: shared_stimuli(
        rng, 0.2, 0
    )[0],
    "simulated regression on a skewed predictor": lambda rng: growing_noise(
        rng, 0.5, lognormal
    )[0],
    "simulated groups of 10 and 30": lambda rng: unequal_groups(
        rng, 1, [10, 30], [1, 1]
    )[0],
    "simulated groups of 20, with SD 2 and 1": lambda rng: unequal_groups(
        rng, 0, [20, 20], [2, 1]
    )[0],
    "simulated one sample, with an effect": lambda rng: skewed(rng, 1, 16, None, 0)[0],
}


def coverage(rng, n_subjects, information):
    """Slopes are N(0, 0.4), so the mean beta is 0 and the information is skewed."""
    y = rng.standard_normal((n_subjects, 100))
    X = rng.standard_normal((n_subjects, 100, *SHAPE))
    X += rng.normal(0, 0.4, (n_subjects, 1, *SHAPE)) * y[..., None, None]
    truth, call = (
        0,
        partial(regression, list(X), "~ y", "y", data=[dict(y=v) for v in y]),
    )
    if information:
        truth = (
            np.mean(np.log2(1 + stats.norm(0, 0.4).ppf(np.arange(1, 4000) / 4000) ** 2))
            / 2
        )
        call = partial(info, list(X), list(y))
    low, high = call(n_permutations=20, rng=rng).effect_interval()
    return {"coverage": np.mean((low <= truth) & (truth <= high))}


def one_sign(rng):
    y = rng.standard_normal((12, 60))
    X = [smooth_noise(rng, 60) + planted(values, 0.12) for values in y]
    run = dict(n_permutations=N_PERMUTATIONS, rng=rng)
    return {
        "regression": found(
            regression(X, "~ y", "y", data=[dict(y=v) for v in y], **run)
        ),
        "information": found(info(X, list(y), **run)),
    }


def strong_subject(rng, others, first):
    y = rng.standard_normal((12, 60))
    X = [
        smooth_noise(rng, 60) + planted(v, others if k else first)
        for k, v in enumerate(y)
    ]
    call = partial(info, X, list(y), n_permutations=N_PERMUTATIONS, rng=rng)
    return {
        name: found(call(inference=name), "maxstat") for name in ("rfx", "combined")
    }


CASES = {
    **{
        name: (partial(broken, design=d, size=size), 1000)
        for name, (d, size) in DESIGNS.items()
    },
    **{
        f"clean: {name}": (partial(clean, make=make), 500)
        for name, make in CLEAN.items()
    },
    **{
        f"interval of betas, {n} subjects": (
            partial(coverage, n_subjects=n, information=False),
            100,
        )
        for n in (3, 5, 12)
    },
    **{
        f"interval of information, {n} subjects": (
            partial(coverage, n_subjects=n, information=True),
            100,
        )
        for n in (5, 12, 24)
    },
    "power for an effect of one sign": (one_sign, 300),
    "combined: no effect": (partial(strong_subject, others=0, first=0), 1000),
    "combined: an effect in all": (partial(strong_subject, others=0.3, first=0.3), 200),
    "combined: and one very strong subject": (
        partial(strong_subject, others=0.3, first=3),
        200,
    ),
    "combined: that subject alone": (partial(strong_subject, others=0, first=3), 200),
}

if __name__ == "__main__":
    if not data_folder("uci_visual_erp"):
        raise SystemExit("These studies need the recordings in MNE_INFOSTATS_DATA.")
    main(__file__)
