"""The Wald tests of a VAR model, corrected by their false discovery rate.

A Wald test divides an estimate's square by its variance, so it needs no resampling.
With A(f) and H(f) as in `measures/var/spectra.py`, and for many samples:

- PDC is 0 where the entry of A(f) is. Its squared size over its variance follows a
  weighted sum of two χ²(1), for its real and imaginary parts (Schelter et al. 2005).
- DTF is tested in the same way, by the entry of H(f) (Eichler 2006).
- rPDC whitens the two parts, so it follows χ²(2), or χ²(1) where only one of them is
  free (Schelter et al. 2009).

P-values are adjusted as by Benjamini and Hochberg (1995). A result's clusters only
group neighbouring significant points.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ...checks.connectivity.evoked import check_evoked
from ...checks.connectivity.volume_conduction import check_volume_conduction
from ...checks.connectivity.whiteness import check_whiteness
from ...engine.corrections.cluster import Clustering
from ...engine.graph import Grid
from ...inputs.recordings.containers import read_container
from ...inputs.recordings.selection import Selection
from ...inputs.space.adjacency import point_links
from ...results.checks import Check, announce
from ...results.description import Description, ObservationSample, Quantities, versions
from ...results.result import StatResult, build_result, spread
from ...results.text.connectivity import ConnectivityMethod, VARFit
from ...utils.connectivity_types import AnalyticMethod
from ...utils.validation import ALPHA, check_choice
from ..measures.var.spectra import weighted_chi2_sf
from ..model import VARModel, as_fits, model_checks, n_samples
from .spectral import Spectral


def wald_test(model: VARModel, method: AnalyticMethod, freqs: ArrayLike) -> StatResult:
    """Run `analytic_test`."""
    check_choice("method", method, AnalyticMethod)
    if not isinstance(model, VARModel) or VARFit.of(model.params).solver != "ols":
        raise ValueError(
            'The analytic tests need a model from fit_var with solver="ols". For others, '
            "use surrogate_test."
        )
    spectral = Spectral.of_model(method, freqs, model)
    recording = read_container(spectral.container(model), Selection(), "model", {})
    layout, (seeds, targets) = recording.layout, spectral.pairs
    # `null` holds the degrees of freedom for rPDC, and otherwise the first χ²'s weight.
    stat, null = np.empty(
        (2, len(as_fits(model).coefs), len(seeds), len(spectral.freqs))
    )
    for chunk, spectra in spectral.each_chunk(as_fits(model)):
        if method == "rpdc":
            stat[chunk], null[chunk] = spectra.rpdc()[:, targets, seeds], spectra.rank
        else:
            stat[chunk], null[chunk] = (
                x[:, targets, seeds] for x in spectra.wald(method)
            )
    stat, null = (values.transpose(2, 0, 1).ravel() for values in (stat, null))
    p = stats.chi2.sf(stat, null) if method == "rpdc" else weighted_chi2_sf(stat, null)
    p, everywhere = np.maximum(p, np.finfo(float).tiny), np.ones(len(p), dtype=bool)

    adjusted = stats.false_discovery_control(p)
    grid = Grid.from_product(*point_links(None, layout), everywhere)
    labels, peaks, region_p = Clustering(grid, 0.0, 1, height=True).regions(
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
    description = Description(
        test="analytic_test",
        quantities=Quantities(
            stat_name="Wald statistic",
            stat_is_signed=False,
            effect_name={"rpdc": "rPDC"}.get(method, method.upper()),
            effect_is_signed=False,
        ),
        method=ConnectivityMethod(
            measure=method, model=model.params, n_samples=n_samples(model)
        ),
        sample=ObservationSample(
            n_observations=[VARFit.of(model.params).n_trials or 0]
        ),
        tail=1,
        n_permutations=0,
        exact=False,
        versions=versions(),
        checks=announce(_checks(model, spectral, layout.space.tolist())),
    )
    return build_result(layout, spread(arrays, everywhere, layout.shape), description)


def _checks(
    model: VARModel, spectral: Spectral, edges: list[tuple[str, str]]
) -> list[Check | None]:
    checks, fits = model_checks(model), as_fits(model)
    if model._fitted is None:
        return checks
    data, windows = model._fitted.data, model._fitted.windows
    removed = VARFit.of(model.params).remove_evoked
    return [
        *checks,
        check_whiteness(data, windows, fits.coefs),
        None if removed else check_evoked(data, windows, fits),
        check_volume_conduction(data, spectral.names, edges, spectral.method),
    ]
