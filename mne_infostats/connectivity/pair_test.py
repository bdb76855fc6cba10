"""The group test of how pairs of signals share or pass on information."""

from __future__ import annotations

from typing import Unpack

from ..designs.information.measured import InformationOptions
from ..designs.options import Options, PredictorOptions
from ..designs.signature import public_test
from ..inputs.subjects.series import ArrayAxes
from ..inputs.types import SignalNames, Subjects
from ..results.result import StatResult
from ..utils.connectivity_types import EdgeIndices, TestedPairMethod
from ..utils.types import (
    ExchangeWithin,
    Inference,
    Predictor,
    PredictorType,
    Regions,
)
from .analysis.pair_test import PairOptions, pair_test


@public_test(without=("fmin", "fmax"))
def info_connectivity_test(
    X: Subjects,
    method: TestedPairMethod,
    y: Predictor = None,
    *,
    roi: Regions = None,
    indices: EdgeIndices = None,
    delays: tuple[float, float] | None = None,
    y_type: PredictorType = "auto",
    inference: Inference = "auto",
    n_shuffles: int | None = None,
    exchange: ExchangeWithin = "within",
    blocks: Predictor = None,
    sfreq: float | None = None,
    names: SignalNames = None,
    first_time: float = 0.0,
    **common: Unpack[PredictorOptions],
) -> StatResult:
    """Test a measure of :func:`info_connectivity` across trials, in one or more subjects.

    These measures are biased or skewed, so a test against zero rejects without any
    coupling. Each has a null of its own here.

    - ``"te"`` (transfer entropy): the sender's trials are shuffled. The null is that sender
      and receiver are independent, which volume conduction makes false.
    - ``"fit"`` (feature-specific information transfer): each draw takes the larger of two
      statistics, one with y shuffled, and one with the sender shuffled among trials alike
      in y. So two signals that merely respond to y one after the other show no transfer.
    - The others need both nodes. An edge must beat three nulls: y is shuffled, the seed's
      trials are, and the target's are. So a node of independent noise has no edges.

    Parameters
    ----------
    X : Study | subject | list of subjects
        A subject is ``Epochs``, a path, an array (n_epochs, n_signals, n_times) with
        `sfreq`, an ``xarray.DataArray`` with named axes, or a function that returns one
        of these. Signals align by name, unless there is `roi`.
    method : "ii" | "redundancy" | "synergy" | "fit" | "te"
        The measure. Interaction information is tested in both tails: it is positive
        for synergy, and negative for redundancy. Transfer entropy takes no y; if the
        trials come from several conditions, pass those as `blocks`.
    %(y)s
    %(edge_roi)s
    %(indices)s
    %(delays)s
    y_type : "auto" | "discrete" | "continuous"
        As in :func:`~mne_infostats.info_permutation_cluster_test`.
    %(inference)s
    %(n_shuffles)s
    exchange : "within" | "shift"
        Shuffle or rotate y, or the sender's trials, within each subject.
    %(blocks)s
    sfreq, names, first_time : float | None, list of str | None, float
        For arrays, as in :func:`info_connectivity`.
    %(info_threshold)s
    picks : str | list | slice | None
        Channels, as in MNE.
    tmin, tmax : float | None
        The first and last time to use, in s. ``"fit"`` and ``"te"`` start a delay
        later.
    %(common)s

    Returns
    -------
    result : StatResult
        Maps have the shape (n_times, n_edges), and ``effect`` is the measure. ``stat``
        rests on its excess over its mean under the null; of several, the hardest to beat.

    Examples
    --------
    Transfer entropy finds that node 0 drives node 1, one sample later.

    >>> from mne_infostats import connectivity, simulation
    >>> coefs = [[[0.5, 0.0], [0.4, 0.5]]]  # lag, target, source
    >>> study = [simulation.simulate_var(coefs, 60, 20, rng=seed) for seed in range(6)]
    >>> result = connectivity.info_connectivity_test(
    ...     study, "te", delays=(0.01, 0.01), n_permutations=100, rng=0
    ... )
    >>> result.to_data_frame().iloc[0].peak_channel
    ('node_0', 'node_1')
    """
    pairs = PairOptions(method, indices, delays)
    asked = InformationOptions(
        y=y,
        y_type=y_type,
        inference=inference,
        n_shuffles=n_shuffles,
        exchange=exchange,
        blocks=blocks,
        roi=roi,
    )
    return pair_test(
        X,
        ArrayAxes(sfreq, names, first_time, roi is not None),
        pairs,
        asked,
        Options(**common),
    )
