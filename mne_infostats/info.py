"""The test of where and when signals carry information about a predictor."""

from __future__ import annotations

from typing import Unpack

from .designs.information.measured import InformationOptions
from .designs.information.problem import information_test
from .designs.options import Options, PredictorOptions
from .designs.signature import public_test
from .inputs.types import Subjects
from .results.result import StatResult
from .utils.types import (
    Baseline,
    Exchange,
    Folds,
    InformationInference,
    MeasureChoice,
    MinSubjects,
    Predictor,
    PredictorType,
    Regions,
    RegionUnit,
    Scoring,
)


@public_test()
def info_permutation_cluster_test(
    X: Subjects,
    y: Predictor = None,
    *,
    baseline: Baseline = None,
    z: Predictor = None,
    measure: MeasureChoice = "gcmi",
    cv: Folds = 5,
    scoring: Scoring = None,
    n_bins: int = 4,
    y_type: PredictorType = "auto",
    z_type: PredictorType = "auto",
    inference: InformationInference = "auto",
    min_subjects: MinSubjects = None,
    n_shuffles: int | None = None,
    exchange: Exchange = "within",
    blocks: Predictor = None,
    items: Predictor = None,
    roi: Regions = None,
    unit: RegionUnit = "subject",
    multivariate: bool = False,
    combine_grads: bool = False,
    **common: Unpack[PredictorOptions],
) -> StatResult:
    """Test where and when signals carry information about a predictor.

    The information is measured at every point (a channel at one time and frequency), and
    compared with what it is when `y` is shuffled over trials [1]_. The null hypothesis is
    that no subject has an effect or, with `min_subjects`, that fewer than so many have one.

    Parameters
    ----------
    %(X)s
    %(y)s
    baseline : tuple of (float | None) | None
        In place of `y`, the start and stop of a baseline in s; None is an end of the
        epoch. The test is then of how well each point tells the task from the same
        trial's baseline. Times within the baseline are left untested.
    %(z)s
    %(measure)s
    %(types)s
    inference : "auto" | "rfx" | "ffx" | "combined"
        Random effects (``"rfx"``) measure the information in each subject and test it
        across subjects; that needs three. Fixed effects (``"ffx"``) measure it over all
        trials together. ``"combined"`` averages the subjects' evidence: unlike RFX it
        loses no power to one very strong subject, but that subject alone can make it
        significant. ``"auto"`` is RFX for several subjects, and a single-level test for
        one.
    %(min_subjects)s
    %(n_shuffles)s
    %(exchange)s
    %(blocks)s
    items : str | array per subject | None
        The column that names each trial's stimulus, if `y` is a property of the stimulus.
        Whole stimuli are then shuffled, alike in the subjects who share them, and each
        stays in one fold. `z` and `blocks` must be properties of the stimulus too.
    %(roi)s
    %(multivariate)s
    %(info_threshold)s
    %(common)s

    Returns
    -------
    %(result)s

    References
    ----------
    .. [1] Combrisson et al. (2022). Group-level inference of information-based
       measures for the analyses of cognitive brain networks from neurophysiological
       data. NeuroImage 258, 119347.

    Examples
    --------
    Where does the EEG of eight subjects carry information about the reward? The table's
    first row is the cluster with the smallest p, and its effect is in bits.

    >>> import mne_infostats as mis
    >>> epochs = mis.simulation.simulate_eeg(8, 40, effect=1, rng=0).epochs
    >>> result = mis.info_permutation_cluster_test(
    ...     epochs, "reward", tmin=0.2, tmax=0.6, n_permutations=200, rng=0
    ... )
    >>> best = result.to_data_frame().iloc[0]
    >>> print(best.p, best.max_effect_channel, round(best.max_effect, 1))
    0.005 Pz 0.7
    """
    asked = InformationOptions(
        y=y,
        baseline=baseline,
        z=z,
        measure=measure,
        cv=cv,
        scoring=scoring,
        n_bins=n_bins,
        y_type=y_type,
        z_type=z_type,
        inference=inference,
        min_subjects=min_subjects,
        n_shuffles=n_shuffles,
        exchange=exchange,
        blocks=blocks,
        items=items,
        roi=roi,
        unit=unit,
        multivariate=multivariate,
        combine_grads=combine_grads,
    )
    return information_test(X, asked, Options(**common))
