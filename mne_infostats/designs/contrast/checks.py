"""Chooses the checks of a contrast, which depend on its statistic and its null."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from ...checks.bootstrap import check_bootstrap
from ...checks.centering import POPMEAN_ADVICE, check_centering, check_popmean
from ...checks.drift import check_drift
from ...checks.duplicates import check_duplicates
from ...checks.independence import AVERAGE_ADVICE, check_independence
from ...checks.options import check_tail
from ...checks.sample import SignalSample
from ...checks.skew import BOOTSTRAP_ADVICE, check_skew
from ...checks.sphericity import check_sphericity
from ...checks.trial_counts import check_trial_counts
from ...checks.variances import WELCH_ADVICE, Noise
from ...inputs.subjects.loaded import LoadedStudy
from ...measures.linear.contrast import Contrast
from ...measures.linear.paired import PairedContrast
from ...results.checks import Check
from ..options import Options

_TAIL_MEND = 'compare two groups with stat_fun="t"'
_BLOCKS_ADVICE = (
    "Pass all trials in their recorded order to regression_cluster_test, with "
    'exchange="shift".'
)
_PAIRED_SKEW_ADVICE = (
    'Pass stat_fun="t" and resampling="bootstrap-t". For power or ratios, test their '
    "logarithm (dB) instead."
)


def contrast_checks(
    study: LoadedStudy,
    tested: np.ndarray,
    contrast: Contrast,
    options: Options,
    popmean: float,
) -> list[Check | None]:
    """Run the checks that apply. The signals must not be released."""
    sample, groups = SignalSample.of_study(study, tested), contrast.groups
    paired, n_groups = isinstance(contrast, PairedContrast), len(contrast.sizes)
    predictor, none = np.eye(n_groups)[groups, 1:], np.empty((len(groups), 0))
    checks: list[Check | None] = [
        check_duplicates(study, sample),
        check_independence(
            study, sample, predictor, none, groups * paired, AVERAGE_ADVICE
        ),
    ]
    if n_groups == 1:
        centered = replace(sample, values=sample.values - popmean)
        shape = check_skew(centered, options.tail, BOOTSTRAP_ADVICE)
        checks.append(
            check_popmean(sample, popmean)
            if popmean
            else check_centering(sample, study.layout, POPMEAN_ADVICE)
        )
    elif isinstance(contrast, PairedContrast):
        shape = (
            _check_differences(sample, options.tail)
            if n_groups == 2
            else check_sphericity(sample, n_groups)
        )
        checks.append(_check_paired_counts(study, sample, predictor, contrast))
    else:
        noise = Noise.of_fit(sample, predictor, none, 0 * groups)
        shape = noise.check_variances(WELCH_ADVICE) if noise else None
        if noise and contrast.kind == "welch" and contrast.resampling != "bootstrap-t":
            checks.append(noise.check_welch(contrast.sizes.min()))
        checks.append(check_trial_counts(study, sample, predictor, none))
        checks.append(_check_recorded_order(study, sample, predictor))
    if not _is_robust(contrast):
        checks.append(shape)
    if contrast.resampling != "permutation":
        needed = shape is not None and not shape.passed
        checks.append(
            check_bootstrap(contrast.sizes.min(), int(options.n_permutations), needed)
        )
    if contrast.is_f and contrast.function is None:
        checks.append(check_tail(options.tail, _TAIL_MEND))
    return checks


def _is_robust(contrast: Contrast) -> bool:
    """Whether it does without symmetry, or without equal variances."""
    independent = len(contrast.sizes) > 1 and not isinstance(contrast, PairedContrast)
    return contrast.resampling == "bootstrap-t" or (
        independent and contrast.kind in ("welch", "yuen")
    )


def _check_differences(sample: SignalSample, tail: int) -> Check | None:
    first, second = np.split(sample.values, 2, axis=1)
    present = np.split(sample.present, 2, axis=1)[0]
    return check_skew(
        SignalSample(first - second, present, sample.pools), tail, _PAIRED_SKEW_ADVICE
    )


def _check_paired_counts(
    study: LoadedStudy,
    sample: SignalSample,
    predictor: np.ndarray,
    contrast: PairedContrast,
) -> Check | None:
    if len(study.subjects) < len(predictor):  # single trials have no counts
        return None
    intercepts = np.eye(contrast.sizes[0])[contrast.subjects]
    return check_trial_counts(study, sample, predictor, intercepts)


def _check_recorded_order(
    study: LoadedStudy, sample: SignalSample, predictor: np.ndarray
) -> Check | None:
    """Groups of epochs from one recording can be put back in the order of their events."""
    found = [subject.onsets for subject in study.subjects]
    if any(onsets is None for onsets in found):
        return None
    onsets = np.concatenate(cast(Any, found))
    if len(np.unique(onsets)) < len(onsets):
        return None
    return check_drift(
        sample, [np.argsort(onsets)], predictor, predictor[:, :0], advice=_BLOCKS_ADVICE
    )
