"""The test of when and where a predictor can be decoded from many channels together."""

from __future__ import annotations

from typing import Unpack

from .designs.decoding.problem import decoding_test
from .designs.decoding.request import DecodingOptions
from .designs.options import Options, PredictorOptions
from .designs.patterns.space import PatternOptions
from .designs.signature import public_test
from .inputs.types import Subjects
from .results.result import StatResult
from .utils.types import (
    Folds,
    MinSubjects,
    Predictor,
    PredictorType,
    Regions,
    Searchlight,
)


@public_test()
def decoding_cluster_test(
    X: Subjects,
    y: Predictor = None,
    *,
    generalize: bool = False,
    searchlight: Searchlight = None,
    roi: Regions = None,
    train: str | None = None,
    test: str | None = None,
    cv: Folds = 5,
    blocks: Predictor = None,
    items: Predictor = None,
    min_subjects: MinSubjects = None,
    n_shuffles: int | None = 64,
    y_type: PredictorType = "auto",
    **common: Unpack[PredictorOptions],
) -> StatResult:
    """Test when a predictor can be decoded from the pattern over many channels.

    At each time, a linear decoder with a shrunk covariance [1]_ learns `y` from some trials,
    and is scored on the others. Classes are scored by the area under the receiver operating
    characteristic curve (AUC), averaged over their pairs, so chance is 0.5 whatever their
    number and sizes. A continuous `y` is scored by its correlation with the predictions. For
    the null, the labels are shuffled and every decoder is fitted anew.

    Parameters
    ----------
    X : Study | subject | list of subjects
        A subject is ``Epochs``, ``EpochsTFR``, ``EpochsSpectrum``, a list of source
        estimates, an array, the path of an epochs file, or a function of no arguments that
        returns one. Arrays have the shape (n_trials, ..., n_space): space is last, unlike
        in ``epochs.get_data()``. Sensor types may be mixed. Each subject's decoder uses the
        good channels that it has.
    y : str | array per subject | None
        What to decode: a metadata column's name, or an array of shape (n_trials,) for each
        subject. None takes the names of the events, and a list of their tags, such as
        ``["aud", "vis"]``, takes those as the classes.
    generalize : bool
        Train at each time, and test at all times [2]_. The axes ``train_time`` and
        ``test_time`` then take the place of ``time``.
    searchlight : bool | float | None
        Decode around each channel or source: True from it and its neighbours, or a number
        from those within that radius, in m. A searchlight holds one sensor type. Sources
        need their source space as `adjacency`. None decodes from all channels together.
    roi : dict | DataFrame | path | list of these | str | None
        A mapping from channel to region, for each subject or for all. Each region is then
        decoded from its own channels.
    train, test : str | None
        To decode from one condition to another, an expression for each, such as
        ``train="task == 'seen'"`` and ``test="task == 'imagined'"``. Other trials are left
        out. If the two share no trials or `items`, one decoder learns from all of the first,
        and there are no folds.
    cv : int | splitter
        The number of folds. Each takes an equal share of every class, in a fixed scrambled
        order, or consecutive trials of a continuous `y`. Or a splitter of scikit-learn that
        holds out each trial once; it gets `blocks` as groups, and with `items` it splits the
        stimuli. Labels are shuffled within folds.
    blocks : str | list of str | array per subject | None
        Each trial's run or session. Labels are shuffled only within a block, and a number of
        folds holds out whole blocks: each in turn, if there are no more than `cv`.
    items : str | array per subject | None
        Each trial's stimulus, if `y` is a property of stimuli that recur. A stimulus then
        stays in one fold, and whole stimuli are shuffled, alike in subjects who share them.
    %(min_subjects)s
    n_shuffles : int | None
        The labellings under which each subject is decoded, the true one included. Each draw
        of the null combines one of every subject. None decodes anew for each draw, as is
        always done for one subject alone and for shared `items`.
    y_type : "auto" | "discrete" | "continuous"
        ``"auto"`` takes text, booleans, two distinct values, or at most ten whole numbers
        that each occur five times as classes, and other numbers as continuous.
    %(info_threshold)s
    %(common)s

    Returns
    -------
    result : StatResult
        Maps have the shape (n_times,) or (n_freqs, n_times), with a last axis of space for
        regions and searchlights. ``effect`` is the mean score, ``subject_effects`` holds each
        subject's, and :meth:`~mne_infostats.StatResult.patterns` shows what was decoded.

    References
    ----------
    .. [1] Ledoit and Wolf (2004). A well-conditioned estimator for large-dimensional
       covariance matrices. Journal of Multivariate Analysis 88, 365-411.
    .. [2] King and Dehaene (2014). Characterizing the dynamics of mental representations:
       the temporal generalization method. Trends in Cognitive Sciences 18, 203-210.

    Examples
    --------
    When can wins be told from losses, in the EEG of eight subjects?

    >>> import mne_infostats as mis
    >>> epochs = mis.simulation.simulate_eeg(8, 60, effect=1, rng=0).epochs
    >>> result = mis.decoding_cluster_test(
    ...     epochs, "outcome", tmin=0.2, tmax=0.6, n_permutations=200, rng=0
    ... )
    >>> best = result.to_data_frame().iloc[0]
    >>> print(best.p, round(best.max_effect_time, 1), round(best.max_effect, 1))
    0.005 0.4 0.8
    """
    asked = DecodingOptions(
        y=y,
        y_type=y_type,
        generalize=generalize,
        patterns=PatternOptions(roi, searchlight),
        train=train,
        test=test,
        cv=cv,
        blocks=blocks,
        items=items,
        min_subjects=min_subjects,
        n_shuffles=n_shuffles,
    )
    return decoding_test(X, asked, Options(**common))
