"""Checks that a biased measure is not compared between unequal numbers of trials.

Without any coupling, coherence or phase locking from n trials has a mean of about
0.89 / √n, and a standard deviation of 0.46 / √n. The power of an average of n trials
of noise falls as 1 / n, whereas their average power does not. MNE's objects do not say which
of the two they hold, so there the check asks whether the whole map falls with n.
"""

from typing import Any, cast

import numpy as np
from scipy import special

from ..inputs.recordings.containers import depends_on_trial_count
from ..inputs.space.layout import Layout
from ..measures.linalg import column_basis
from ..measures.ranks import standard_scores
from ..results.checks import Check
from .advice import changing, failure, passing
from .evidence import Evidence, checker
from .sample import SignalSample

_LEVEL = 0.01
_BIAS_OVER_SPREAD = 1.9
_MIN_SHIFT = 0.2  # of t
_UNEQUAL = 1.2
_FALL_LEVEL, _MOST_POINTS = 0.02, 0.6
_LEAST_FALL = -0.25  # the exponent of n is -1 for power, and -0.5 for amplitude
_LEAST_LOCKING = (
    0.02  # signals in volts or tesla lie between 0 and 1 too, but far below
)


@checker("trial counts", "survey", "predictor")
def check_trial_counts(evidence: Evidence) -> Check | None:
    """Test whether the number of trials behind each average follows the predictor."""
    study, sample, (predictor, nuisance) = (
        evidence.study,
        evidence.sample,
        evidence.columns,
    )
    found = [subject.n_averaged for subject in study.subjects]
    if any(n is None for n in found):
        return None
    is_biased = _is_biased(study.layout, sample)
    if not is_biased and not _may_be_power(study.layout, sample):
        return None
    counts = np.maximum(np.hstack(cast(Any, found)).astype(float), 1)
    if len(counts) != len(predictor):
        return None
    if evidence.null == "conditions":
        assert evidence.sizes is not None
        nuisance = np.tile(np.eye(evidence.sizes[0]), (len(evidence.sizes), 1))
    elif evidence.null == "flips" and not evidence.between_groups:
        nuisance = np.hstack([nuisance, np.eye(len(found))[study.subject_of_trial]])
    # Regress the expected bias, 1 / √n, on the design. The root of what the term
    # explains is about the shift in t, and the incomplete beta function is its F test.
    held = column_basis(np.column_stack([np.ones(len(counts)), nuisance]))
    tested = column_basis(predictor - held @ (held.T @ predictor))
    bias = counts**-0.5 / np.mean(counts**-0.5)
    bias -= held @ (held.T @ bias)
    explained, rank = np.sum((tested.T @ bias) ** 2), tested.shape[1]
    df = max(len(counts) - held.shape[1] - rank, 1)
    if (
        _BIAS_OVER_SPREAD * np.sqrt(explained) < _MIN_SHIFT
        or special.betaincc(rank / 2, df / 2, min(explained / (bias @ bias), 1))
        > _LEVEL
    ):
        return Check.ok(
            "trial counts", "The numbers of trials do not follow the design."
        )
    if not is_biased and not _falls_with(counts, sample, held):
        return Check.ok(
            "trial counts",
            "The numbers of trials follow the design, but the values do not fall with them.",
        )
    return failure(
        "trial counts",
        f"The estimates rest on {counts.min():.0f} to {counts.max():.0f} trials, and that "
        "number follows the design. Connectivity, phase locking and the power of an "
        "average are larger, or more skewed, with fewer "
        "trials, so the counts alone can give an effect.",
        changing(
            "equal counts",
            "Estimate all from equal numbers of trials (mne.epochs.equalize_epoch_counts).",
        ),
    )


def _may_be_power(layout: Layout, sample: SignalSample) -> bool:
    if layout.element == "edge":
        return False
    return layout.kind in ("spectrum", "tfr") or bool(sample.values.min() >= 0)


def _falls_with(counts: np.ndarray, sample: SignalSample, held: np.ndarray) -> bool:
    """Whether most of the map is lower where there are more trials, given a basis."""
    values, x = sample.complete().values, np.log(counts)
    if not values.size:
        return False
    is_positive = values.min() > 0
    y = np.log(values) if is_positive else values
    x, y = x - held @ (held.T @ x), y - y @ held @ held.T
    slopes, level = y @ x / (x @ x), standard_scores(y).mean(axis=0)
    r = level @ x / max(np.linalg.norm(level) * np.linalg.norm(x), 1e-300)
    df = max(len(x) - held.shape[1] - 1, 1)
    p = special.stdtr(df, r * np.sqrt(df / max(1 - r**2, 1e-12)))
    is_steep = not is_positive or np.median(slopes) < _LEAST_FALL
    return bool(p < _FALL_LEVEL and np.mean(slopes < 0) > _MOST_POINTS and is_steep)


def _is_biased(layout: Layout, sample: SignalSample) -> bool:
    if layout.element == "edge":
        return depends_on_trial_count(layout.measure)
    values = sample.values[sample.present]
    return bool(values.min() >= 0 and _LEAST_LOCKING < values.max() <= 1)


@checker("trial counts", "counts")
def check_equal_counts(evidence: Evidence) -> Check:
    """Compare the mean numbers of trials in which information was measured."""
    assert evidence.counts is not None
    first, second = evidence.counts
    if max(first, second) < _UNEQUAL * min(first, second):
        return Check.ok("trial counts", "Both sides have about as many trials.")
    return failure(
        "trial counts",
        f"Information from {first:.0f} trials a subject is compared with that from "
        f"{second:.0f}. Its spread and skew depend on that number, which gives too many "
        "false positives.",
        passing(equalize=True),
        changing("equal counts", "Use equal numbers of trials."),
    )
