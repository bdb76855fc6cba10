"""Asymptotic tests of whether a VAR model has any flow along an edge."""

from __future__ import annotations

from numpy.typing import ArrayLike

from ..results.result import StatResult
from ..utils.connectivity_types import AnalyticMethod
from ..utils.state import running
from .analysis.analytic import wald_test
from .model import VARModel


def analytic_test(
    model: VARModel, method: AnalyticMethod, freqs: ArrayLike
) -> StatResult:
    """Test each edge, frequency and window for flow, without resampling.

    For partial directed coherence (PDC) [1]_ and its renormalised form (rPDC) [2]_, the
    null is no direct link; for the directed transfer function (DTF) [3]_ it is no path at
    all. The tests hold for many samples from a model of the right order. The result's
    ``checks`` say whether the model is stable and white, and whether an evoked response
    or volume conduction would pass for flow.

    Parameters
    ----------
    model : VARModel
        A model that :func:`fit_var` fitted by least squares.
    method : "pdc" | "dtf" | "rpdc"
        PDC and DTF are tested against their exact χ² with two weights, scaled to a
        mean of 1. rPDC is tested against χ² with the rank of its covariance: 1 at
        order 1, 0 Hz and Nyquist, and otherwise 2.
    freqs : array-like of float
        The frequencies in Hz.

    Returns
    -------
    result : StatResult
        Maps have the shape (n_freqs[, n_windows], n_edges), and ``effect`` is the
        measure. Its corrections are ``"fdr"`` (the default), ``"bonferroni"`` and
        None. Its clusters are the regions that survive control of the false discovery
        rate, and ``H0`` is empty. For rPDC, ``effect_interval()`` gives confidence intervals.

    References
    ----------
    .. [1] Schelter et al. (2005). Testing for directed influences among neural signals
       using partial directed coherence. J Neurosci Methods 152, 210-219.
    .. [2] Schelter, Timmer and Eichler (2009). Assessing the strength of directed
       influences among neural signals using renormalized partial directed coherence.
       J Neurosci Methods 179, 121-130.
    .. [3] Eichler (2006). On the evaluation of information flow in multivariate systems
       by the directed transfer function. Biol Cybern 94, 469-482.

    Examples
    --------
    Node 0 drives node 1, and the test finds that direction alone.

    >>> from mne_infostats import connectivity, simulation
    >>> coefs = [[[0.5, 0.0], [0.4, 0.5]]]  # lag, target, source
    >>> epochs = simulation.simulate_var(coefs, n_trials=40, n_times=50, rng=0)
    >>> model = connectivity.fit_var(epochs, order=1)
    >>> result = connectivity.analytic_test(model, "pdc", [10, 20])
    >>> result.coords["space"][result.mask().any(axis=0)].tolist()
    [('node_0', 'node_1')]
    """
    with running(None):
        return wald_test(model, method, freqs)
