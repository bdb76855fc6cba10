"""The test of one term of a linear model at every point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

from .designs.linear.regression import RegressionOptions, regression_test
from .designs.options import Options, PredictorOptions
from .designs.signature import public_test
from .inputs.types import Subjects
from .results.result import StatResult
from .utils.types import (
    Coding,
    Exchange,
    Inference,
    Permute,
    Predictor,
    Regions,
    RegionUnit,
    Tail,
)


@public_test()
def regression_cluster_test(
    X: Subjects,
    formula: str,
    term: str | Sequence[str],
    *,
    items: Predictor = None,
    coding: Coding = None,
    inference: Inference = "auto",
    permute: Permute = "residuals",
    exchange: Exchange = "within",
    blocks: Predictor = None,
    roi: Regions = None,
    unit: RegionUnit = "subject",
    tail: Tail = 0,
    **common: Unpack[PredictorOptions],
) -> StatResult:
    """Fit a linear model at every point, and test one of its terms.

    The statistic is t for a term with one column, and F for several. Under random effects
    (RFX), each subject's slopes, or betas, are tested across subjects by flipping their
    signs (Hotelling's T², as F, for several columns), so `permute` and `exchange` play no
    part. Fixed effects (FFX) fit one model with an intercept for each subject. Each of the
    `blocks` gets an intercept too. Under RFX a predictor may also have one value for each
    subject, such as a group: the subjects' betas are then modelled by it.

    Parameters
    ----------
    %(X)s
    formula : str
        The model, in the language of ``formulaic``: ``"~ reward * C(cue) + rt"``.
        Text and pandas categoricals are factors. Quote odd names in backticks.
    term : str | list of str
        The term to test, such as ``"reward"`` or ``"reward:C(cue)"``, or one column
        of the design matrix. Several are tested together, by F. Other terms stay in
        the model.
    items : str | array per subject | None
        The stimulus of each trial, if subjects saw the same ones. Items are then random
        too, so that a result holds for new stimuli as well as for new subjects.
    coding : "sum" | "treatment" | None
        What a term means if it also lies inside an interaction. ``"sum"`` centres numbers
        and factors, so it is the main effect of an analysis of variance; a level's beta
        is that level minus the mean of all levels. Under ``"treatment"`` it is the simple
        effect with its partners at 0 or at their first level; a level's beta is that
        level minus the first. None is ``"treatment"``, with a failed check for such a
        term.
    %(inference)s
    permute : "residuals" | "predictor" | "signs"
        ``"residuals"`` shuffles the residuals of the model without the term
        (Freedman and Lane). ``"predictor"`` shuffles the term's columns, as
        NeuroCluster does. ``"signs"`` flips the signs of those residuals and uses
        robust standard errors, which holds when the noise differs between rows.
    %(exchange)s
    %(blocks)s
    %(roi)s
    %(tail)s
    %(t_threshold)s
    %(common)s

    Returns
    -------
    %(result)s
        Its ``effect`` holds the betas, in the data's unit per unit of the term.

    Examples
    --------
    Does the EEG follow the reward, beyond what the reaction time explains?

    >>> import mne_infostats as mis
    >>> epochs = mis.simulation.simulate_eeg(8, 40, effect=1, rng=0).epochs
    >>> result = mis.regression_cluster_test(epochs, "~ reward + rt", "reward", rng=0)
    >>> best = result.to_data_frame().iloc[0]
    >>> print(f"p = {best.p:.3f}, up to {1e6 * best.max_effect:.0f} µV per unit of reward")
    p = 0.008, up to 13 µV per unit of reward
    """
    asked = RegressionOptions(
        formula=formula,
        term=term,
        items=items,
        coding=coding,
        inference=inference,
        permute=permute,
        exchange=exchange,
        blocks=blocks,
        roi=roi,
        unit=unit,
    )
    return regression_test(X, asked, Options(**common, tail=tail))
