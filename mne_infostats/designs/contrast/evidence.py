"""Describes a contrast for the checks."""

from dataclasses import replace

import numpy as np

from ...checks.evidence import Evidence, Survey
from ...checks.sample import SignalSample
from ...measures.linear.contrast import Contrast
from ...measures.linear.paired import PairedContrast


def contrast_evidence(
    survey: Survey, contrast: Contrast, popmean: float = 0, pairs_rows: bool = False
) -> Evidence:
    """Describe one sample, paired conditions, or independent groups."""
    groups, n_groups, sample = contrast.groups, len(contrast.sizes), survey.sample
    evidence = Evidence(
        survey=survey,
        predictor=np.eye(n_groups)[groups, 1:] if n_groups > 1 else None,
        statistic="welch"
        if contrast.kind == "welch"
        else "yuen"
        if contrast.kind == "yuen"
        else "pooled",
        null="shuffles",
        blocks=0 * groups,
        bootstrap=None if contrast.resampling == "permutation" else contrast.resampling,
        sizes=contrast.sizes,
        pairs_rows=pairs_rows,
        is_f=contrast.is_f and contrast.function is None,
    )
    if n_groups == 1:
        centered = replace(sample, values=sample.values - popmean)
        return replace(evidence, null="signs", against=popmean, maps=centered)
    if isinstance(contrast, PairedContrast):
        maps = _differences(sample) if n_groups == 2 else None
        return replace(evidence, null="conditions", blocks=groups, maps=maps)
    return evidence


def _differences(sample: SignalSample) -> SignalSample:
    first, second = np.split(sample.values, 2, axis=1)
    return SignalSample(
        first - second, np.split(sample.present, 2, axis=1)[0], sample.pools
    )
