"""Asymptotic tests of whether a VAR model has any flow along an edge."""

from typing import Any

import numpy as np
from scipy import stats

from ..analysis.run import versions
from ..engine.corrections.cluster import Clustering
from ..engine.graph import Graph
from ..inputs.adjacency import point_links
from ..inputs.containers import read_container
from ..inputs.selection import Selection
from ..results.result import StatResult, build_result, spread
from ..utils.validation import ALPHA, check_option
from .directed import Spectral
from .measures.var.spectra import weighted_chi2_sf
from .model import VARModel, as_fits, n_samples


def analytic_test(model: VARModel, method: str, freqs: Any) -> StatResult:
    """Test each edge, frequency and window for flow, without resampling.

    For PDC [1]_ and rPDC [2]_ the null is no direct link; for DTF [3]_ it is no path
    at all. The tests hold for many samples from a model of the right order.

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
        None. Its clusters are the regions that survive FDR, and ``H0`` is empty. For
        rPDC, ``effect_interval()`` gives confidence intervals.

    References
    ----------
    .. [1] Schelter et al. (2005). Testing for directed influences among neural signals
       using partial directed coherence. J Neurosci Methods 152, 210-219.
    .. [2] Schelter, Timmer and Eichler (2009). Assessing the strength of directed
       influences among neural signals using renormalized partial directed coherence.
       J Neurosci Methods 179, 121-130.
    .. [3] Eichler (2006). On the evaluation of information flow in multivariate systems
       by the directed transfer function. Biol Cybern 94, 469-482.
    """
    check_option("method", method, ("pdc", "dtf", "rpdc"))
    if not isinstance(model, VARModel) or model.params.get("solver") != "ols":
        raise ValueError(
            'The analytic tests need a model from fit_var with solver="ols". For others, '
            "use surrogate_test."
        )
    spectral = Spectral.of_model(method, freqs, model)
    recording = read_container(spectral.container(model), Selection(), "model", {})
    layout, (seeds, targets) = recording.layout, spectral.pairs
    stat, null = np.empty(
        (2, len(as_fits(model).coefs), len(seeds), len(spectral.freqs))
    )
    for own, spectra in spectral.each_chunk(as_fits(model)):
        if method == "rpdc":
            stat[own], null[own] = spectra.rpdc()[:, targets, seeds], spectra.rank
        else:
            stat[own], null[own] = (x[:, targets, seeds] for x in spectra.wald(method))
    stat, null = (values.transpose(2, 0, 1).ravel() for values in (stat, null))
    p = stats.chi2.sf(stat, null) if method == "rpdc" else weighted_chi2_sf(stat, null)
    p, everywhere = np.maximum(p, np.finfo(float).tiny), np.ones(len(p), dtype=bool)

    adjusted = stats.false_discovery_control(p)
    graph = Graph.from_product(*point_links(None, layout), everywhere)
    labels, peaks, region_p = Clustering(graph, 0.0, 1, height=True).regions(
        stat, adjusted, ALPHA
    )
    arrays = {
        "stat": stat,
        "effect": recording.data[0, recording.columns[:, 0]],
        "rank": null if method == "rpdc" else None,
        "p_pointwise": p,
        "labels": labels,
        "cluster_stats": peaks,
        "cluster_pv": region_p,
        "H0": np.empty(0),
    }
    params = {
        "test": "analytic_test",
        "measure": method,
        "model": model.params,
        "stat_name": "Wald statistic",
        "stat_unit": "",
        "effect_name": {"rpdc": "rPDC"}.get(method, method.upper()),
        "effect_unit": "",
        "tail": 1,
        "n_observations": [model.params["n_trials"]],
        "n_samples": n_samples(model),
        "n_permutations": 0,
        "exact": False,
        "versions": versions(),
    }
    return build_result(layout, spread(arrays, everywhere, layout.shape), params)
