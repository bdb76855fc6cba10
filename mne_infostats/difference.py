"""The test of whether information differs between two conditions, or two groups."""

from __future__ import annotations

from typing import Unpack

from .designs.information.difference import difference_test
from .designs.information.measured import InformationOptions
from .designs.options import Options, PredictorOptions
from .designs.signature import public_test
from .inputs.types import Subjects
from .results.result import StatResult
from .utils.types import (
    Folds,
    MeasureChoice,
    Predictor,
    PredictorType,
    Regions,
    RegionUnit,
    Scoring,
    Tail,
)


@public_test()
def info_difference_test(
    X: Subjects,
    y: Predictor = None,
    *,
    condition: Predictor = None,
    groups: Predictor = None,
    equalize: bool = True,
    z: Predictor = None,
    measure: MeasureChoice = "gcmi",
    cv: Folds = 5,
    scoring: Scoring = None,
    n_bins: int = 4,
    y_type: PredictorType = "auto",
    z_type: PredictorType = "auto",
    roi: Regions = None,
    unit: RegionUnit = "subject",
    multivariate: bool = False,
    combine_grads: bool = False,
    tail: Tail = 0,
    **common: Unpack[PredictorOptions],
) -> StatResult:
    """Test whether information about `y` differs between two conditions or groups.

    Conditions are compared by a paired t-test that flips each subject's sign, and
    groups by Welch's t with subjects reassigned. The difference is the first level
    minus the second, in sorted order; ``result.params["levels"]`` names them.
    A measure with a bias (correlations, estimators, functions) first has its mean
    under shuffling taken off.

    Parameters
    ----------
    X : Study | list of subjects
        As in :func:`info_permutation_cluster_test`, each with its single trials.
    %(y)s
    condition : str | array per subject | None
        Which of two conditions each trial belongs to, given like `y`.
    groups : array-like, shape (n_subjects,) | str | None
        Which of two groups each subject belongs to, or a metadata column that says
        so. A Series or dict whose keys name the subjects is joined by identifier.
        Pass this or `condition`.
    equalize : bool
        Drop trials at random until both conditions of a subject, or all subjects of
        both groups, have as many of each class. A measure's bias and spread depend
        on the number of trials, so without this a difference in counts can pass for
        a difference in information.
    %(z)s
    %(measure)s
    %(types)s
    %(roi)s
    %(multivariate)s
    %(tail)s
    %(t_threshold)s
    %(common)s

    Returns
    -------
    %(result)s
        Its ``subject_effects`` hold each subject's difference between conditions, or
        its information when groups are compared.

    Examples
    --------
    Do controls carry more information about the reward than patients? The sign is that of
    controls minus patients.

    >>> import mne_infostats as mis
    >>> controls = mis.simulation.simulate_eeg(6, 40, effect=1.5, rng=0).epochs
    >>> patients = mis.simulation.simulate_eeg(6, 40, effect=0, rng=1).epochs
    >>> groups = ["control"] * 6 + ["patient"] * 6
    >>> result = mis.info_difference_test(
    ...     controls + patients, "reward", groups=groups, tmin=0.3, tmax=0.5, rng=0
    ... )
    >>> best = result.to_data_frame().iloc[0]
    >>> print(round(best.p, 3), best.sign)
    0.002 1
    """
    asked = InformationOptions(
        y=y,
        z=z,
        measure=measure,
        cv=cv,
        scoring=scoring,
        n_bins=n_bins,
        y_type=y_type,
        z_type=z_type,
        roi=roi,
        unit=unit,
        multivariate=multivariate,
        combine_grads=combine_grads,
        inference="rfx",
    )
    options = Options(**common, tail=tail)
    return difference_test(X, asked, condition, groups, bool(equalize), options)
