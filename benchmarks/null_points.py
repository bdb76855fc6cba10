"""False claims about points beside a true effect, and the coverage of latencies."""

from functools import cache, partial

import mne
import numpy as np
from calibration import main, smooth_noise
from scipy import ndimage

import mne_infostats as mis

SHAPE = (30, 3)
TRUTH = np.zeros(SHAPE, dtype=bool)
TRUTH[10:20, :2] = True
RUN = dict(corrections=["depth", "stepdown", "tdp"], n_permutations=400)


def contrast(rng):
    return mis.permutation_cluster_1samp_test(
        smooth_noise(rng, 20, SHAPE) + 0.8 * TRUTH, rng=rng, **RUN
    )


def regression(rng):
    y, z = rng.standard_normal((2, 40))
    X = (
        smooth_noise(rng, 40, SHAPE)
        + np.multiply.outer(y + z, 0.55 * TRUTH)
        + z[:, None, None]
    )
    return mis.regression_cluster_test(
        X, "~ y + z", "y", data=dict(y=y + z, z=z), rng=rng, **RUN
    )


def anova(rng):
    subject, level = np.divmod(np.arange(48), 3)
    X = smooth_noise(rng, 48, SHAPE) + np.multiply.outer(level, 0.7 * TRUTH)
    table = dict(subject=subject, a=level)
    return mis.anova_cluster_test(
        X, "~ a", data=table, subject="subject", rng=rng, **RUN
    )["a"]


def information(rng):
    y = rng.standard_normal((10, 40))
    X = [smooth_noise(rng, 40, SHAPE) + np.multiply.outer(v, 0.33 * TRUTH) for v in y]
    return mis.info_permutation_cluster_test(X, list(y), rng=rng, **RUN)


def beside_an_effect(rng, test):
    """No mask's bound is too high unless that of all points without an effect is above 0."""
    result = test(rng)
    masks = {
        name: result.mask(0.05, name)
        for name in ("cluster", "maxstat", "stepdown", "depth")
    }
    return {
        **{f"false point, {name}": mask[~TRUTH].any() for name, mask in masks.items()},
        "bound too high": result.true_discoveries(~TRUTH) > 0,
        **{f"found, {name}": mask[TRUTH].mean() for name, mask in masks.items()},
        "found, bound": result.true_discoveries(masks["cluster"]) / TRUTH.sum(),
    }


@cache
def blank_subjects():
    """Two RFX results whose subjects' effects are refilled, which is quicker than Evoked."""
    epochs = np.random.default_rng(0).standard_normal((20, 4, 1, 150))
    X = [mne.EpochsArray(x, mne.create_info(1, 250.0, "seeg")) for x in epochs]
    return [
        mis.regression_cluster_test(X, "~ y", "y", data=[dict(y=range(4))] * 20)
        for _ in "ab"
    ]


def latencies(rng, paired, measure):
    """A bump of SD 40 ms, whose time and size differ between subjects, in smooth noise."""
    sides, row = blank_subjects(), {}
    for shift in 0.02, 0:
        centers = np.resize(rng.normal(0.3, 0.02, (2 - paired, 20)), (2, 20)) + [
            [shift],
            [0],
        ]
        bumps = np.exp(
            -0.5 * ((sides[0].coords["time"] - centers[..., None]) / 0.04) ** 2
        )
        noise = ndimage.gaussian_filter1d(rng.standard_normal(bumps.shape), 3) * 3.26
        values = bumps * rng.normal(1, 0.2, (2, 20, 1)) + 0.3 * noise
        for side, courses in zip(sides, values, strict=True):
            side.subject_effects[..., 0] = courses
        result = mis.compare_latencies(*sides, measure=measure, paired=paired, rng=rng)
        if shift:
            row = {
                "coverage of 20 ms": result.low <= shift <= result.high,
                "power": result.p <= 0.05,
            }
    return row | {"false positives": result.p <= 0.05}


CASES = {
    **{
        f"points: {test.__name__}": (partial(beside_an_effect, test=test), 2000)
        for test in (contrast, regression, anova, information)
    },
    **{
        f"latency: {measure}, {'paired' if paired else 'unpaired'}": (
            partial(latencies, paired=paired, measure=measure),
            1000,
        )
        for measure in ("area", "peak")
        for paired in (True, False)
    },
}

if __name__ == "__main__":
    main(__file__)
