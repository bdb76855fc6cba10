"""Text for the parameters that several public functions share."""

import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

_SHARED = {
    "X": """
X : subject | list of subjects
    A subject is ``Epochs``, ``EpochsTFR``, ``EpochsSpectrum``, a list or generator
    of source estimates, an array, the path of an epochs file, or a function of no
    arguments that returns one of these. Arrays have the shape
    (n_trials, ..., n_space): space is last, as in ``mne.stats`` and unlike
    ``epochs.get_data()``. A flat list of ``Evoked``, ``AverageTFR``, ``Spectrum``
    or source estimates is one set of observations, which tests a between-subject
    predictor. Channels are aligned by name.""",
    "inference": """
inference : "auto" | "rfx" | "ffx"
    ``"rfx"`` takes the effect in each subject and tests it across subjects; it
    needs three. ``"ffx"`` takes it over all trials together. ``"auto"`` is RFX for
    several subjects, and a single-level test for one.""",
    "exchange": """
exchange : "within" | "pooled" | "shift"
    How the null is drawn. ``"within"`` shuffles each subject's trials. ``"pooled"``
    (FFX only) ignores subjects, so mere differences between them count as an
    effect. ``"shift"`` rotates the predictor along each subject's trials; use it
    when predictor and signal both drift slowly.""",
    "blocks": """
blocks : str | list of str | array per subject | None
    Trials are exchanged only within their block, such as a session or a run.""",
    "cluster_stat": """
cluster_stat : "mass" | "extent" | "height"
    A cluster's sum of the statistic, its number of points, or its peak.""",
    "adjacency": """
adjacency : None | sparse matrix | False | SourceSpaces | "separate"
    None takes sensor neighbours × time × frequency (no neighbours in space for
    intracranial channels), or a lattice for arrays. A matrix spans all points, or
    space alone and is then extended along the other axes. False gives no point a
    neighbour. Source estimates need their ``SourceSpaces``. ``"separate"`` clusters
    each channel along time and frequency alone. See :func:`make_adjacency`.""",
    "min_neighbors": """
min_neighbors : int
    Drop points with fewer neighbours in space beyond the threshold, until none is
    left to drop (the rule of FieldTrip and LIMO). Not available with TFCE.""",
    "n_permutations": """
n_permutations : int | "all"
    The size of the null, the observed labelling included. ``"all"``, or a number
    beyond the distinct permutations that exist, uses each of those once.""",
    "selection": """
picks : str | list | slice | None
    Channels, as in MNE; None takes the data channels. Bad channels are always left
    out. Numbers count in the first subject's order.
tmin, tmax : float | None
    The first and last time to test, in s.
fmin, fmax : float | None
    The lowest and highest frequency to test, in Hz.""",
    "exclude": """
exclude : ndarray of bool | None
    Points to leave out, shaped like ``result.stat`` or like its last axis.""",
    "nan_policy": """
nan_policy : "raise" | "omit"
    ``"omit"`` drops trials whose predictor is missing, and warns with their count.""",
    "n_jobs": """
n_jobs : int | None
    The number of threads; -1 uses all cores. None is 1, unless set by
    ``joblib.parallel_config``. It never changes the result.""",
    "rng": """
rng : int | numpy.random.Generator | numpy.random.RandomState | None
    The source of randomness. ``result.params["seed"]`` repeats any run.""",
    "verbose": """
verbose : bool | str | int | None
    MNE's log level for this call. Warnings are always issued.""",
}


def fill_doc(function: _Function) -> _Function:
    """Replace each line ``%(name)s`` of a docstring by the shared text."""
    lines = []
    for line in (function.__doc__ or "").splitlines():
        indent, found, name = line.partition("%(")
        if found:
            line = textwrap.indent(_SHARED[name.removesuffix(")s")].strip(), indent)
        lines.append(line)
    function.__doc__ = "\n".join(lines)
    return function
