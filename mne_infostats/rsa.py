"""Representational similarity analysis, at every point."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Unpack

import pandas as pd
from numpy.typing import ArrayLike

from .designs.options import Options, PredictorOptions
from .designs.patterns.space import PatternOptions
from .designs.signature import public_test
from .designs.similarity.options import SimilarityOptions
from .designs.similarity.problem import similarity_test
from .inputs.types import Subjects
from .results.result_set import ResultSet
from .utils.types import (
    Distance,
    Predictor,
    RandomFactors,
    Regions,
    Searchlight,
    SimilarityMethod,
)


@public_test()
def rsa_cluster_test(
    X: Subjects,
    condition: Predictor,
    models: Mapping[str, pd.DataFrame | ArrayLike],
    *,
    distance: Distance = "crossnobis",
    method: SimilarityMethod = "spearman",
    partial: bool = False,
    differences: bool = False,
    random: RandomFactors = "subjects",
    searchlight: Searchlight = None,
    roi: Regions = None,
    blocks: Predictor = None,
    **common: Unpack[PredictorOptions],
) -> ResultSet:
    """Test when and where the distances between conditions resemble those of models.

    This is representational similarity analysis (RSA). At each time, the pattern over
    channels gives a distance for each pair of conditions. Each subject's distances are
    correlated with each model, and the correlations are tested for being positive. All
    models are corrected as one family. A subject who lacks a condition, and a model with
    missing pairs, use the pairs that exist.

    Parameters
    ----------
    %(X)s
    condition : str | array per subject | None
        Each trial's condition or stimulus: a metadata column's name, or an array of shape
        (n_trials,) for each subject. None takes the names of the events.
    models : dict
        From a name to a symmetric matrix of predicted dissimilarities, with NaN where it
        predicts nothing: a DataFrame that is labelled by condition, or an array of shape
        (n_conditions, n_conditions) in the conditions' sorted order.
    distance : "crossnobis" | "correlation" | "euclidean" | "precomputed"
        ``"crossnobis"`` is the cross-validated Mahalanobis distance. It is 0 on average
        where patterns do not differ, and needs two trials of each condition. The next two
        are 1 − r and the squared distance between mean patterns, which grow with noise.
        With ``"precomputed"``, `X` is a list with each subject's own distances, of shape
        ([n_times,] n_conditions, n_conditions), and `condition` is None. A DataFrame or
        DataArray brings its labels and times.
    method : "spearman" | "pearson"
        The correlation between distances and a model: of their ranks, or of their values.
    partial : bool
        Test each model given all others, on the pairs that all have. Spearman's
        correlation then allows for the others' values as well as their ranks.
    differences : bool
        Also test each pair of models in both directions, under the name ``"a - b"``. All
        models then use the pairs that all have.
    random : "subjects" | "both" | "conditions"
        What the result generalises to. ``"subjects"`` flips the subjects' signs, so it
        holds for new subjects who see these conditions. ``"conditions"`` relabels the
        conditions, as is always done for one subject. ``"both"`` takes the larger p-value
        of the two nulls, so it holds for new subjects and new conditions.
    searchlight : bool | float | None
        True makes a pattern of each point in space with its neighbours, and a number of
        all within that radius, in m. None takes all channels together.
    roi : dict | DataFrame | path | list of these | str | None
        A mapping from channel to region, for each subject or for all. Each region's
        channels are then one pattern.
    blocks : str | list of str | array per subject | None
        The folds of the crossnobis distance, such as runs. None cuts each condition's
        trials into as many consecutive parts as the rarest has trials, up to ten.
    threshold : float | dict | "tfce" | None
        The t beyond which points form clusters, or the correlation if conditions alone are
        relabelled. None takes its 5% point. A dict or ``"tfce"`` gives threshold-free
        cluster enhancement, as in :func:`permutation_cluster_1samp_test`.
    %(common)s

    Returns
    -------
    result : ResultSet
        A mapping from each model to its :class:`StatResult`, whose ``effect`` is the mean
        correlation, beside its ``noise_ceiling``. Maps have the shape (n_times,), or
        (n_times, n_space) with `roi` or `searchlight`; frequencies come first.

    Examples
    --------
    The patterns follow the objects' category late in the epoch, and their colour never.

    >>> import mne_infostats as mis
    >>> study = mis.simulation.simulate_geometry(8, rng=0)
    >>> models = {name: study.models[name] for name in ("category", "colour")}
    >>> result = mis.rsa_cluster_test(
    ...     study.epochs, "object", models, random="both", rng=0, verbose=False
    ... )
    >>> [name for name in result if result[name].mask().any()]
    ['category']
    """
    asked = SimilarityOptions(
        condition=condition,
        distance=distance,
        method=method,
        partial=partial,
        differences=differences,
        random=random,
        blocks=blocks,
        patterns=PatternOptions(roi, searchlight),
    )
    return similarity_test(X, models, asked, Options(**common))
