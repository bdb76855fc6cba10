"""Checks that power tested against 0 was not divided by each trial's own baseline.

One trial's baseline is a rough estimate. Dividing by it raises the mean of power, and the
logarithm of the ratio is negative on average, both without any effect. MNE records the
interval of a correction, but neither its mode nor whether it came before averaging. The
values in that interval tell more:

- A ratio leaves an exact mark in what it was taken of: the mean of 10^x is 1 for
  ``"logratio"``, and the SD is 1 for ``"zscore"``. Averaging afterwards erases the mark.
- Averaged log ratios stay far below 0 in the baseline itself.
- ``"percent"`` leaves a mean of 0, as a subtraction does. Only its bias gives it away, which
  is upwards, at every channel, frequency and time.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ..inputs.recordings.excerpt import Excerpt
from ..measures.ranks import standard_scores
from ..results.checks import Check
from .advice import changing, failure
from .evidence import Evidence, Survey, checker

_NAME = "baseline ratio"
_EXACT = 1e-3
_LEAST_RATIO = 1e-3  # power in V² or T² lies far below any ratio
_FAR_BELOW = -0.5  # standard deviations
_THROUGHOUT = 0.72  # the share of courses on one side of 0

_Verdict = Literal["biased", "sound", "unknown"]
_MEND = changing(
    "subtract logarithms",
    "Take the logarithm of each trial's power first, and then subtract the baseline's mean: "
    'tfr.data = 10 * np.log10(tfr.data), and tfr.apply_baseline(baseline, mode="mean").',
)


@checker(_NAME, "survey", "against")
def check_baseline_ratio(evidence: Evidence) -> Check | None:
    """Judge time-frequency data whose mean is tested."""
    assert evidence.survey is not None
    return evidence.survey.once(_judge) if evidence.study.layout.kind == "tfr" else None


def _judge(survey: Survey) -> Check:
    corrected = [part for part in survey.excerpts if part.baseline is not None]
    if not corrected:
        return Check.unknown(
            _NAME,
            "the data record no baseline. Power that was divided by each trial's own "
            "baseline differs from 0 without any effect.",
        )
    verdicts = list(map(_read_marks, corrected))
    if verdicts.count("biased") > len(verdicts) / 3:
        return failure(
            _NAME,
            "Each trial's power was divided by its own baseline. Such ratios, and their "
            "logarithms, differ from no change on average, even in pure noise.",
            _MEND,
        )
    if verdicts.count("sound") > len(verdicts) / 2 or _are_logarithms(corrected):
        return Check.ok(_NAME, "No single trial was divided by its own baseline.")
    if _is_one_sided(corrected):
        return failure(
            _NAME,
            "The power lies on one side of its baseline at nearly all channels, frequencies "
            "and times, as it does in pure noise if each trial was divided by its own baseline.",
            _MEND,
            remark="If you did so already, or averaged before dividing, the test holds.",
        )
    return Check.unknown(
        _NAME,
        "the baseline does not show whether each trial was divided by its own, after "
        "which power differs from 0 without any effect.",
    )


def _read_marks(part: Excerpt) -> _Verdict:
    before = part.values[..., part.inside(part.baseline)].astype(float)
    if np.abs(part.values).max() < _LEAST_RATIO:
        return "sound"
    if before.shape[-1] < 2:
        return "unknown"
    if _has_mark_of_ratio(before):
        return "sound" if part.is_average else "biased"
    if part.is_average:
        return "biased" if before.mean() < _FAR_BELOW * before.std() else "unknown"
    # One trial's power comes close to nothing, which is -1 as a change, and no lower.
    lowest = part.values.min()
    if any(
        -size <= lowest < -0.9 * size < size < part.values.max() for size in (1, 100)
    ):
        return "biased"
    is_subtracted = np.abs(before.mean(axis=-1)).max() < _EXACT * before.std()
    return "sound" if is_subtracted else "unknown"


def _has_mark_of_ratio(before: np.ndarray) -> bool:
    """Try a z-score, a plain ratio, and a log ratio in bels and in decibels."""
    marks = [before.std(axis=-1), before.mean(axis=-1)]
    marks += [np.mean(10 ** np.minimum(before / unit, 9), axis=-1) for unit in (1, 10)]
    # Small values with a mean of 0 come close to the mark of a log ratio too.
    close = _EXACT * min(before.var(), 1)
    return any(np.median(np.abs(mark - 1)) < close for mark in marks)


def _is_centred(part: Excerpt) -> bool:
    """Whether the baseline is still there, and has a mean of 0, as no log ratio does."""
    before = part.values[..., part.inside(part.baseline)].astype(float)
    return bool(before.size and np.abs(before.mean()) <= _EXACT * before.std())


def _are_logarithms(parts: Sequence[Excerpt]) -> bool:
    """Whether baselines with a mean of 0 are clearly skewed to the left, as no ratio is."""
    skews = []
    for part in parts:
        if not _is_centred(part):
            return False
        before = part.values[..., part.inside(part.baseline)].astype(float)
        skews += np.mean(standard_scores(before) ** 3, axis=-1).ravel().tolist()
    return bool(np.mean(skews) * len(skews) ** 0.5 < -4 * np.std(skews))


def _is_one_sided(parts: Sequence[Excerpt]) -> bool:
    """Whether the courses stay above 0, or below it, for most of the task."""
    above = [
        np.median(part.values.mean(axis=0)[:, task], axis=-1) > 0
        for part in parts
        if (task := ~part.inside(part.baseline)).any()
    ]
    if not above:
        return False
    share, n_courses = np.mean(np.concatenate(above)), sum(map(len, above))
    if share < 0.5 and all(map(_is_centred, parts)):
        return False  # only a logarithm is biased downwards, so this is a true decrease
    return bool(abs(share - 0.5) > max(_THROUGHOUT - 0.5, 1.5 / n_courses**0.5))
