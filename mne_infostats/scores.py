"""The group test of scores that were computed elsewhere."""

from __future__ import annotations

from typing import Unpack

from .designs.options import CommonOptions, Options
from .designs.scores.problem import scores_test
from .designs.signature import public_test
from .inputs.types import Observations, Subjects
from .results.result import StatResult
from .utils.types import MinSubjects


@public_test(without=("nan_policy",))
def scores_cluster_test(
    scores: Observations,
    shuffled: Subjects,
    *,
    min_subjects: MinSubjects = None,
    **common: Unpack[CommonOptions],
) -> StatResult:
    """Test where scores that you computed exceed those of shuffled labels.

    It takes any score that grows with an effect: a decoder's accuracy, a response
    function's fit, or another estimator of information. Negate an error first. Each draw
    of the null picks one map of every subject, the observed one or a shuffled one [1]_.
    The null hypothesis is that no subject has an effect or, with `min_subjects`, that
    fewer than so many have one. For one subject, the shuffled maps are the null.

    Parameters
    ----------
    scores : array, shape (n_subjects, ..., n_space) | DataArray | list
        Each subject's map under the true labels: the rows of an array or of a
        ``DataArray``, or a list of ``Evoked``, ``AverageTFR``, source estimates or
        labelled arrays. NaN marks a point that a subject lacks.
    shuffled : array, shape (n_subjects, n_shuffles, ..., n_space) | DataArray | list
        The same under shuffled labels, without the observed map. For each subject, a list
        holds an array, ``Epochs`` with a shuffle in each epoch, or a list of maps; their
        numbers may differ. One shuffle must serve all points of a map, each subject must
        be shuffled independently, and all else must be as for `scores`. About 60 shuffles
        are enough. Subjects are paired by name if both arguments name them, and else by order.
    %(min_subjects)s
    %(info_threshold)s
    %(common)s

    Returns
    -------
    %(result)s

    References
    ----------
    .. [1] Stelzer, Chen and Turner (2013). Statistical inference and multiple testing
       correction in classification-based multi-voxel pattern analysis (MVPA): random
       permutations and cluster size control. NeuroImage 65, 69-82.

    Examples
    --------
    Twelve subjects have an accuracy at each of 40 times, and under 63 shuffles. Most of
    them are above chance from sample 10 to sample 19.

    >>> import numpy as np
    >>> import mne_infostats as mis
    >>> maps = np.random.default_rng(0).normal(0.5, 0.03, size=(12, 64, 40))
    >>> maps[:10, 0, 10:20] += 0.15
    >>> result = mis.scores_cluster_test(
    ...     maps[:, 0], maps[:, 1:], min_subjects="majority", rng=0
    ... )
    >>> np.flatnonzero(result.mask()).tolist()
    [10, 11, 12, 13, 14, 15, 16, 17, 18, 19]
    """
    return scores_test(scores, shuffled, min_subjects, Options(**common))
