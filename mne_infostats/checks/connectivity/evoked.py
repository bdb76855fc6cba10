"""Whether an evoked response bends a VAR model, whose tests take it for flow."""

import numpy as np
from scipy import stats

from ...connectivity.measures.var.diagnostics import link_statistics, residuals
from ...connectivity.measures.var.products import Fits, LaggedProducts
from ...inputs.recordings.time_series import Windows
from ...results.checks import Check
from ..advice import failure, refitting

_NAME = "evoked response"
_LEVEL = 0.002
_LEAST_SHIFT = 0.5  # in standard errors; it turns a rate of 0.05 into about 0.08


def check_evoked(data: np.ndarray, windows: Windows, fits: Fits) -> Check | None:
    """Fail if the mean over trials is more than noise, and moves some link's weights."""
    n_trials, n, order = len(data), data.shape[1], fits.coefs.shape[1]
    df = (n_trials - 1) * (windows.length - order) - n * order - 1
    if df < 2 * n + 2:
        return None
    evoked = data.mean(axis=0, keepdims=True)
    products = LaggedProducts(data - evoked, order, windows.starts, windows.length)
    without = products.fit(np.ones((1, n_trials))).each(lambda values: values[0])
    # Fit again without the evoked response, and measure the change in standard errors.
    moved = link_statistics(fits._replace(coefs=fits.coefs - without.coefs))
    shifts = np.sqrt((moved * ~np.eye(n, dtype=bool)).max(axis=(1, 2)) / order)
    for window in np.flatnonzero(shifts > _LEAST_SHIFT):
        span = evoked[..., windows.starts[window] :][..., : windows.length]
        p = _p_of_noise(
            span, without.coefs[window], without.noise_cov[window], n_trials, df
        )
        if p < _LEVEL / len(shifts):
            return failure(
                _NAME,
                "The trials share an evoked response, which moves the weights of a link "
                f"by {shifts[window]:.1f} standard errors. The analytic test takes it "
                "for flow.",
                refitting("Fit the model again, and {}.", remove_evoked=True),
            )
    return Check.ok(_NAME, "No evoked response changes the VAR model's links.")


def _p_of_noise(
    evoked: np.ndarray, coefs: np.ndarray, noise_cov: np.ndarray, n_trials: int, df: int
) -> float:
    """Test whether a mean's innovations exceed those of `n_trials` averaged trials."""
    errors, n = residuals(evoked, coefs)[0], len(noise_cov)
    errors -= errors.mean(axis=1, keepdims=True)
    n_free = errors.shape[1] - 1
    # `noise_cov` was divided as if the mean's own samples were still in the data.
    white = np.linalg.solve(
        np.linalg.cholesky(noise_cov * (df + n_free + 1) / df), errors
    )
    # A model predicts samples that it was not fitted on less well, by this much.
    excess = (df + n * len(coefs)) / (df - n - 1)
    ratio = n_trials * np.sum(white**2) / (n * n_free) / excess
    return float(stats.f.sf(ratio, n * n_free, n * (df - n)))
