"""Text for the parameters that several public functions share."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from .connectivity_docs import CONNECTIVITY_TEXT

_Function = TypeVar("_Function", bound=Callable[..., Any])

_SHARED = {
    "X": """
X : Study | subject | list of subjects
    A :class:`~mne_infostats.Study` brings its own tables, and a folder or a glob pattern
    stands for the list of its files. A subject is
    ``Epochs``, ``EpochsTFR``, ``EpochsSpectrum``, a list or generator
    of source estimates, a per-trial container of mne-connectivity, an array, the
    path of an epochs file, or a function of no arguments that returns one. Arrays have the shape
    (n_trials, ..., n_space): space is last, as in ``mne.stats`` and unlike
    ``epochs.get_data()``. A flat list of ``Evoked``, ``AverageTFR``, ``Spectrum``,
    source estimates or averaged containers is one set of observations, which tests
    a between-subject predictor. Channels and edges are aligned by name.""",
    "y": """
y : str | list of str | array per subject | None
    The predictor: a metadata column's name, or an array of shape (n_trials,) for
    each subject. Several names, or arrays of shape (n_trials, n_columns), are one
    multivariate predictor. None takes the names of the events, and a list of their
    tags, such as ``["aud", "vis"]``, takes those as the classes.""",
    "data": """
data : table | path-like | list of them | None
    Further predictors, which replace metadata of the same name: a DataFrame, dict or file
    (see :func:`read_table`) for each subject, a folder or pattern of such files, or one
    long table with `subject`. Each has a row for every trial, before or after rejection.
    Files named ``sub-...`` are joined to recordings by that name.""",
    "subject": """
subject : str | None
    The column that names each row's subject, if `X` holds all subjects in one object or
    one flat list of averages.""",
    "participants": """
participants : table | path-like | None
    A table with one row for each subject, such as ``participants.tsv``. Its column
    ``participant_id`` or ``subject`` is joined to the ``sub-...`` in each file's name,
    or to the subjects' own column. A table without one is joined by position.""",
    "z": """
z : str | list of str | array per subject | None
    A variable to condition on, given like `y`. The test is exact for a discrete
    `z`, and approximate for a continuous one.""",
    "measure": """
measure : str | estimator | callable
    ``"gcmi"``: Gaussian-copula mutual information in bits, for monotonic relations
    and for classes that differ in location or spread. ``"binned"`` (bits) and
    ``"dcor"`` (distance correlation): any relation. ``"pearson"`` and
    ``"spearman"``: squared correlations. ``"lda"``: a linear discriminant's cross-validated
    area under the receiver operating characteristic curve (AUC). Far slower
    are a scikit-learn estimator, and a function ``f(x, y)`` that returns a number
    which grows with the dependence; it gets one point's raw values, shape
    (n_trials,) or (n_trials, n_features).
cv : int | splitter
    For ``"lda"`` and estimators, the folds as in scikit-learn: stratified for
    classes, with `blocks` as groups. Each trial must be held out once. Labels are
    shuffled within folds. A number, or a ``StratifiedKFold`` with a seed, gives the
    k-th trial of a class the same fold in every subject. A slow drift then lifts even
    random classes above chance, and fails a check; ``StratifiedKFold(5, shuffle=True)``
    without a seed is safe from that.
scoring : str | callable | None
    For estimators, as in scikit-learn.
n_bins : int
    For ``"binned"``, the number of equally filled bins of each continuous variable.""",
    "types": """
y_type, z_type : "auto" | "discrete" | "continuous"
    ``"auto"`` looks at the values of all subjects. Text, booleans, two distinct
    values, or at most ten whole numbers that each occur five times are discrete;
    other numbers are continuous. Correlations take any numbers in y as numbers.""",
    "roi": """
roi : dict | DataFrame | path | list of these | str | None
    A mapping from channel to region, or a table with a column of each, for each
    subject or for all; or the name of a coordinate of DataArrays. Tables are joined
    to the subjects by a column of subjects, or by ``sub-`` in their files' names. Space
    is then the regions, by name. Channels without one are left out, and so, with a
    warning, is a subject without any. For arrays and source
    estimates, keys are positions, or pass a list with a region for each.
unit : "subject" | "channel"
    With `roi`, whether a subject's channels in a region are averaged, or are each
    a unit of the test across subjects. Either way they share one shuffle or sign. A region
    with too few units is reported and left untested.""",
    "multivariate": """
multivariate : bool
    Take each region's channels as one multivariate signal.
combine_grads : bool
    Take each pair of planar gradiometers as one signal, named after the first.""",
    "inference": """
inference : "auto" | "rfx" | "ffx"
    Random effects (``"rfx"``) take the effect in each subject and test it across
    subjects; that needs three. Fixed effects (``"ffx"``) take it over all trials together.
    ``"auto"`` is RFX for several subjects, and a single-level test for one.""",
    "exchange": """
exchange : "within" | "pooled" | "shift"
    How the null is drawn. ``"within"`` shuffles each subject's trials. ``"pooled"``
    (FFX only) ignores subjects, so mere differences between them count as an
    effect. ``"shift"`` rotates the predictor along each subject's trials; use it
    when predictor and signal both drift slowly.""",
    "min_subjects": """
min_subjects : int | "majority" | None
    Test whether at least so many subjects have an effect at the same point. ``"majority"``
    is more than half of all subjects, and a point that fewer have is left untested. The
    statistic is the mean ``|z|`` of all but the ``min_subjects - 1`` strongest. The result
    is about this sample, not the population. None tests whether any subject has an effect.""",
    "n_shuffles": """
n_shuffles : int | None
    Take each subject's measure under only so many labellings, the observed one included,
    and let each of the `n_permutations` draws pick one for each subject. The test stays
    exact, and 64 costs little power. None shuffles anew for each draw.""",
    "blocks": """
blocks : str | list of str | array per subject | None
    Trials are exchanged only within their block, such as a session or a run.""",
    "cluster_stat": """
cluster_stat : "mass" | "extent" | "height"
    A cluster's sum of the statistic, its number of points, or its peak.""",
    "corrections": """
corrections : list of "depth" | "stepdown" | "tdp"
    Further corrections for the same run, which license claims that a cluster's p does not.
    ``"stepdown"`` and ``"depth"`` give single points p-values
    (:meth:`~mne_infostats.StatResult.pvalues`); the second suits effects that last,
    and needs about 1,000 permutations or more.
    ``"tdp"``, the true discovery proportion, bounds the true effects in any set
    (:meth:`~mne_infostats.StatResult.true_discoveries`).""",
    "adjacency": """
adjacency : None | sparse matrix | False | SourceSpaces | "separate" | "network"
    None takes sensor neighbours × time × frequency (no neighbours in space for
    intracranial channels), or a lattice for arrays. A matrix spans all points, or
    space alone and is then extended along the other axes; its channels are in the
    first subject's order, unless it comes from :func:`make_adjacency`. False gives no point a
    neighbour. Source estimates need their ``SourceSpaces``. ``"separate"`` clusters
    each channel, region or edge along time and frequency alone, which is the default
    for the last two. ``"network"`` also joins edges that share a node.""",
    "min_neighbors": """
min_neighbors : int
    Drop points with fewer neighbours in space beyond the threshold, until none is
    left to drop (the rule of FieldTrip and LIMO). Not available with TFCE.""",
    "n_permutations": """
n_permutations : int | "all"
    The size of the null, the observed labelling included. ``"all"``, or a number
    beyond the distinct permutations that exist, uses each of those once.""",
    "picks": """
picks : str | list | slice | None
    Channels, as in MNE; None takes the data channels. Bad channels are always left
    out. Numbers count in the first subject's order.""",
    "tmin": """
tmin, tmax : float | None
    The first and last time to test, in s.""",
    "fmin": """
fmin, fmax : float | None
    The lowest and highest frequency to test, in Hz.""",
    "exclude": """
exclude : ndarray of bool | None
    Points to leave out, shaped like ``result.stat`` or like its last axis.""",
    "nan_policy": """
nan_policy : "raise" | "omit" | "omit-samples"
    ``"omit"`` drops trials whose predictor is missing, and warns with their count. In an
    analysis of variance, or a random-effects regression without items, ``"omit-samples"``
    also leaves out NaN in the signals, point by point.""",
    "max_memory": """
max_memory : str | float | None
    A limit such as ``"2GB"``, or in bytes. Prepared data that would take over a third
    of it go to scratch files in ``TMPDIR``, which never outlive the process. With None,
    they do so above half of the machine's memory. One subject must fit at a time.""",
    "n_jobs": """
n_jobs : int | None
    The number of threads; -1 uses all cores. None is 1, unless set by
    ``joblib.parallel_config``, whose backend (processes, or a Dask cluster) then
    runs the null. It never changes the result.""",
    "rng": """
rng : int | numpy.random.Generator | numpy.random.RandomState | None
    The source of randomness. ``result.params["seed"]`` repeats any run.""",
    "result": """
result : StatResult
    Maps have the shape (n_times, n_space) or (n_freqs, n_times, n_space), or that
    of one observation of an array. It unpacks as
    ``t_obs, clusters, cluster_pv, H0``.""",
    "info_threshold": """
threshold : float | dict | "tfce" | None
    The statistic above which points form clusters: t under random effects, else the
    measure. None takes the 95th percentile of shuffled maps. A dict with
    ``start`` and ``step`` (and optionally ``e_power`` and ``h_power``) gives
    MNE's threshold-free cluster enhancement (TFCE); ``"tfce"`` gives the exact
    integral from 0 with E=0.5 and H=2.""",
    **CONNECTIVITY_TEXT,
    "t_threshold": """
threshold : float | dict | "tfce" | None
    The statistic (not the p-value) beyond which points form clusters; negative for
    ``tail=-1``. None takes the parametric 5% point. A dict with ``start`` and
    ``step`` (and optionally ``e_power`` and ``h_power``) gives MNE's threshold-free
    cluster enhancement (TFCE); ``"tfce"`` gives the exact integral from 0 with E=0.5
    and H=2.""",
    "tail": """
tail : 0 | 1 | -1
    Test both signs, positive or negative effects. Under 0, the signs cluster apart,
    against one null of the largest absolute value. F has no sign.""",
    "X_one": """
X : ndarray | Epochs | EpochsTFR | EpochsSpectrum | list | Study
    The observations: an array (n_observations, ..., n_space) with space last,
    unlike ``epochs.get_data()``; the trials of epochs; or a list of ``Evoked``,
    ``AverageTFR``, ``Spectrum``, source estimates or
    connectivity containers. In a study of several subjects, each one's mean is an
    observation.""",
    "X_groups": """
X : list | dict | Study
    The groups, which a dict names. Each is an array (n_observations, ..., n_space) with space last,
    unlike ``epochs.get_data()``; ``Epochs``, ``EpochsTFR`` or ``EpochsSpectrum``;
    or a list of ``Evoked``, ``AverageTFR``, ``Spectrum``, source estimates or
    connectivity containers; or a ``Study``, such as ``study.query("cue == 'go'")``. With
    several subjects, each one's mean is an observation, and pairs are found by name. A
    lone study is divided by its events.""",
    "stat_fun_one": """
stat_fun : None | "t" | "yuen" | callable
    None is t. ``"yuen"`` tests the 20% trimmed mean. A function maps an array
    (n_observations, n_points) to (n_points,); ``mne.stats.ttest_1samp_no_p`` and
    its ``functools.partial`` forms are as fast as the names.""",
    "stat_fun_groups": """
stat_fun : None | "t" | "welch" | "yuen" | callable
    None is the one-way F. The names are signed tests of the first group minus the
    second: with a pooled variance, with unequal variances, or of 20% trimmed
    means. For three or more groups, ``"welch"`` is Welch's F. A function maps one
    array (n_observations, n_points) per group to (n_points,);
    ``mne.stats.f_oneway``, ``mne.stats.ttest_ind_no_p`` and their
    ``functools.partial`` forms are as fast as the names.""",
    "max_step": """
max_step : int
    Points this many samples apart in time (an array's first axis) are neighbours.
    As in MNE, it has no effect on a lattice, or on a matrix over all points.""",
    "spatial_exclude": """
spatial_exclude : list of int | None
    Positions along the last axis to leave out; for sensors, in ``ch_names``.""",
    "mne_options": """
step_down_p : float
    Clusters with a smaller p are taken out of the null, which is then run again.
t_power : float
    The power of each point's magnitude in a cluster's mass.
out_type : "indices" | "mask"
    The form of ``result.clusters``, as in MNE.
check_disjoint : bool
    Accepted for MNE's scripts; it has no effect.
buffer_size : int | None
    Accepted for MNE's scripts; it has no effect.""",
    "paired": """
paired : bool | None
    True takes row i of each group as one subject, and moves conditions only within
    subjects. The statistic is then the repeated-measures F, or for ``"t"`` and
    ``"yuen"`` that of the differences. None is False, unless a function passed as
    `stat_fun` depends on how rows are paired, as ``mne.stats.f_mway_rm`` does.""",
    "popmean": """
popmean : float
    The mean under the null, such as 0.5 for decoding scores of two classes.""",
    "seed": """
seed : int | numpy.random.RandomState | None
    MNE's older name for `rng`. The draws are not those of MNE.""",
    "resampling": """
resampling : "permutation" | "bootstrap-t" | "bootstrap-percentile"
    ``"permutation"`` flips the signs of one group, or reassigns observations to
    groups. ``"bootstrap-t"`` centres each group and draws from it with replacement.
    ``"bootstrap-percentile"``, for several groups, draws from all together.""",
    "no_predictor": """
nan_policy : "raise" | "omit"
    It has no effect here, as there is no predictor that could be missing.""",
    "verbose": """
verbose : bool | str | int | None
    MNE's log level for this call. Warnings are always issued.""",
}


def fill_doc(function: _Function) -> _Function:
    """Replace each line ``%(name)s`` of a docstring by the shared text.

    ``%(common)s`` stands for all parameters that the docstring has not yet described.
    """
    text = _filled(function.__doc__ or "")
    if "%(common)s" in text:
        for name in inspect.signature(function).parameters:
            if not re.search(rf"^ *(\w+, )*{name}(, \w+)* :", text, re.MULTILINE):
                text = _filled(
                    re.sub(r"( *)%\(common\)s", rf"\1%({name})s\n\g<0>", text)
                )
    function.__doc__ = re.sub(r" *%\(common\)s\n", "", text)
    return function


def _filled(text: str) -> str:
    return re.sub(
        r"( *)%\((?!common)(\w+)\)s",
        lambda line: textwrap.indent(_SHARED[line[2]].strip(), line[1]),
        text,
    )
