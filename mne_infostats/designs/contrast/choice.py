"""From the options of a contrast test to the statistic and null that they mean."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import mne
import numpy as np

from ...inputs.subjects.loaded import NO_OMITTED_SAMPLES
from ...measures.linear.contrast import Contrast, Hat
from ...measures.linear.paired import PairedContrast
from ...utils.messages import listing, warn, warn_unused
from ...utils.types import (
    GroupResampling,
    GroupStat,
    OneSampleResampling,
    OneSampleStat,
    OutType,
    StatFunction,
)
from ...utils.validation import check_choice, check_literals
from ..options import Options

_MIN_BOOTSTRAP_SIZE = 6


@dataclass(frozen=True, kw_only=True)
class ContrastOptions:
    """The options that say which statistic is taken, and how its null is drawn."""

    stat_fun: GroupStat | StatFunction | None
    resampling: GroupResampling
    out_type: OutType
    spatial_exclude: Sequence[int] | None = None
    paired: bool | None = None
    popmean: float = 0
    one_sample: bool = False

    def __post_init__(self) -> None:
        if self.one_sample:
            check_choice("resampling", self.resampling, OneSampleResampling)
        check_literals(self)
        if not (self.paired is None or isinstance(self.paired, bool | np.bool_)):
            raise TypeError(f"paired must be True, False or None, got {self.paired!r}.")
        if not isinstance(self.popmean, Real) or not np.isfinite(self.popmean):
            raise TypeError(
                f"popmean must be one finite number, got {self.popmean!r}. If it differs "
                "between points, subtract it from the data."
            )


def choose_contrast(
    asked: ContrastOptions, labels: np.ndarray, paired: bool
) -> Contrast:
    """Return the statistic on observations in these groups, with its null."""
    contrast = _named_or_known(asked.stat_fun, labels, asked.resampling)
    if not paired:
        return contrast
    sizes = contrast.sizes.tolist()
    if len(set(sizes)) > 1:
        raise ValueError(
            "paired=True takes row i of each group as one subject, but the groups have "
            f"{listing(sizes)} rows. Pass the same subjects, in the same order, in each."
        )
    if callable(asked.stat_fun):  # MNE's statistics of groups have no paired fast path
        contrast = Contrast("custom", labels, asked.resampling, function=asked.stat_fun)
    elif contrast.kind == "welch":
        raise ValueError(
            'stat_fun="welch" is for independent groups. With paired=True, leave it out.'
        )
    by_differences = len(sizes) == 2 and contrast.kind in ("t", "yuen")
    allowed = ("permutation", "bootstrap-t") if by_differences else ("permutation",)
    if asked.resampling not in allowed:
        raise ValueError(
            'With paired=True, the only bootstrap is resampling="bootstrap-t" of two '
            'conditions, with stat_fun="t" or "yuen".'
        )
    return PairedContrast(**vars(contrast))


def _named_or_known(stat_fun: Any, labels: np.ndarray, resampling: str) -> Contrast:
    """Recognise the statistics that have a fast path, MNE's own among them."""
    make = partial(Contrast, groups=labels, resampling=resampling)
    n_groups, n = labels[-1] + 1, len(labels)
    if stat_fun is None:
        return make("t" if n_groups == 1 else "F")
    if not callable(stat_fun):
        check_choice(
            "stat_fun", stat_fun, OneSampleStat if n_groups == 1 else GroupStat
        )
        if n_groups > 2 and stat_fun != "welch":
            raise ValueError(
                f"stat_fun={stat_fun!r} compares two groups, but X has {n_groups}. "
                'Leave it out for an F-test, or pass "welch" for unequal variances.'
            )
        return make(stat_fun)
    function, options = stat_fun, {}
    if isinstance(stat_fun, partial) and not stat_fun.args:
        function, options = stat_fun.func, stat_fun.keywords
    fitting = [mne.stats.ttest_1samp_no_p] if n_groups == 1 else [mne.stats.f_oneway]
    fitting += [mne.stats.ttest_ind_no_p] if n_groups == 2 else []
    sigma, method = options.get("sigma", 0), options.get("method", "relative")
    known = function in fitting and set(options) <= set(
        inspect.signature(function).parameters
    )
    if not known or sigma < 0 or method not in ("relative", "absolute"):
        return make("custom", function=stat_fun)
    if function is mne.stats.f_oneway:
        kind, hat = (
            "F",
            Hat(sigma / (n - n_groups), np.median if method == "relative" else None),
        )
    else:
        kind = "t" if options.get("equal_var", True) else "welch"
        hat = Hat(sigma, np.max) if method == "relative" else Hat(sigma / n)
    return make(kind, hat=hat if sigma else None)


def validate_contrast(contrast: Contrast, options: Options) -> None:
    """Refuse options that do not fit the statistic or the sizes of the groups."""
    sizes, n_draws = contrast.sizes, options.n_permutations
    needed = 1 if len(sizes) > 1 and contrast.kind in ("t", "F", "custom") else 2
    if sizes.min() < needed or sizes.sum() <= len(sizes):
        raise ValueError(
            f"There are too few observations to estimate a variance: {sizes.tolist()}. "
            "The first axis of an array counts observations."
        )
    if contrast.is_f and contrast.function is None and options.tail < 0:
        raise ValueError('F is never negative. For tail=-1, pass stat_fun="t".')
    if contrast.function is not None and options.threshold is None:
        warn(
            "The default threshold assumes that stat_fun gives "
            f"{'F' if contrast.is_f else 't'}. If it does not, pass a threshold."
        )
    if options.nan_policy == "omit-samples":
        raise ValueError(NO_OMITTED_SAMPLES)
    if options.nan_policy != "raise":
        warn_unused(
            "nan_policy", options.nan_policy, "there is no predictor to be missing"
        )
    if contrast.resampling != "permutation" and (
        sizes.min() < _MIN_BOOTSTRAP_SIZE or isinstance(n_draws, str)
    ):
        raise ValueError(
            f"A bootstrap needs {_MIN_BOOTSTRAP_SIZE} observations in each group and a "
            f"number of draws, got {sizes.tolist()} and {n_draws!r}. Use "
            'resampling="permutation".'
        )
