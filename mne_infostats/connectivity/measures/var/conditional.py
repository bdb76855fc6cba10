"""Spectral Granger causality given all other signals, from one VAR model.

The flow from j to i compares the model's noise e with the noise ε of the best prediction
from all signals but j (Geweke 1984). That reduced model has no finite order, and fitting
one leaves a bias. It follows exactly from the full model's state-space form instead
(Barnett and Seth 2015). With r for the other signals, all that they do not show is a
state s, the last `order` samples of j:

    s[t + 1] = F s[t] + u e_j[t] + known,    x_r[t] = C s[t] + e_r[t] + known.

F holds j's weights on itself, C its weights on the others, and u = (1, 0, ...). A Riccati
equation gives the covariance P of the Kalman filter's error in s. Then ε has the
covariance V = C P Cᵀ + Σ_rr, the filter has the gain K = (F P Cᵀ + u Σ_jr) V⁻¹, and

    ε = e_r + C (z - F + K C)⁻¹ (u e_j - K e_r),    z = exp(2πi f).

Write g(f) for the weight in ε_i of e_i, with all that the other noises share with e_i.
The measure is ln(V_ii / (|g|² Σ_ii)). Without a direct link, C has a row of zeros, and
it is 0. Its mean over frequencies is ln(V_ii / Σ_ii), the measure in time, if g has no
zeros outside the unit circle; strongly correlated noises can make it less.
"""

import numpy as np

_MOST_DOUBLINGS = 40
_PRECISION = 1e-13
_LEAST_EIGENVALUE = 1e-10


def conditional_granger(
    coefs: np.ndarray, noise_cov: np.ndarray, freqs: np.ndarray
) -> np.ndarray:
    """Return nats as [model, target, source, frequency], at cycles per sample."""
    coefs, cov = _with_unit_noise(coefs, noise_cov)
    n_models, order, n, _ = coefs.shape
    # From here on, the first two axes are the model and the source j.
    j = np.arange(n)[:, np.newaxis]
    r = np.nonzero(~np.eye(n, dtype=bool))[1].reshape(n, n - 1)
    F = np.tile(np.eye(order, k=-1), (n_models, n, 1, 1))
    F[:, :, 0] = np.einsum("mljj->mjl", coefs)
    C = np.moveaxis(coefs[:, :, r, j], 1, -1)
    R = cov[:, r[:, :, np.newaxis], r[:, np.newaxis]]
    S = np.zeros((n_models, n, order, n - 1))  # u Σ_jr
    S[:, :, 0] = cov[:, j, r]
    P = _error_covariance(F, C, R, S)
    V = C @ P @ C.mT + R
    K = np.linalg.solve(V, (F @ P @ C.mT + S).mT).mT
    weights = _own_weights(F - K @ C, S - K @ R, C, freqs)
    nats = np.zeros((n_models, n, n, len(freqs)))
    variances = np.einsum("mjii->mji", V)[..., np.newaxis]
    nats[:, r, j] = np.log(variances / np.maximum(np.abs(weights) ** 2, 1e-15))
    return nats.clip(0)  # rounding can leave it just below


def _with_unit_noise(
    coefs: np.ndarray, cov: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Rescale the signals, which changes no causality and evens out their units."""
    sd = np.sqrt(np.einsum("mii->mi", cov))
    cov = cov / sd[:, :, np.newaxis] / sd[:, np.newaxis]
    if not np.linalg.eigvalsh(cov).min() > _LEAST_EIGENVALUE:
        raise ValueError(
            '"cgc" conditions on all other signals, but some are combinations of the '
            "others, as after an average reference or interpolation. Drop those, or use "
            "independent components."
        )
    return coefs * (sd[:, np.newaxis] / sd[:, :, np.newaxis])[:, np.newaxis], cov


def _error_covariance(
    F: np.ndarray, C: np.ndarray, R: np.ndarray, S: np.ndarray
) -> np.ndarray:
    """Solve P = F P Fᵀ + u uᵀ - K V Kᵀ. Each pass doubles the filter's steps so far."""
    # First remove the part of the state's noise that the others' noise reveals.
    revealed, identity = np.linalg.solve(R, S.mT).mT, np.eye(F.shape[-1])
    A, G = (F - revealed @ C).mT, C.mT @ np.linalg.solve(R, C)
    P = np.outer(identity[0], identity[0]) - revealed @ S.mT
    for _ in range(_MOST_DOUBLINGS):
        inverse = np.linalg.inv(identity + G @ P)
        step = A.mT @ P @ inverse @ A
        A, G, P = A @ inverse @ A, G + A @ inverse @ G @ A.mT, P + step
        # A source that explodes unseen has no solution, and no link to the others either.
        settled = np.abs(step).max((-2, -1)) <= _PRECISION * np.abs(P).max((-2, -1))
        settled |= ~G.any(axis=(-2, -1))
        if settled.all():
            break
        A[settled] = 0
    return P


def _own_weights(
    M: np.ndarray, B: np.ndarray, C: np.ndarray, freqs: np.ndarray
) -> np.ndarray:
    """Return g = 1 + diag(C (z - M)⁻¹ B), shape (..., n - 1, n_freqs).

    It is a ratio of two polynomials in 1 / z, which spares a solve at each frequency.
    """
    order = M.shape[-1]
    roots = np.linalg.eigvals(M)
    below = np.zeros((*M.shape[:-2], order + 1), complex)
    below[..., 0] = 1
    for k in range(order):
        below[..., 1:] -= roots[..., k, np.newaxis] * below[..., :-1]
    # The numerator is the denominator times the impulse response, C M^(lag - 1) B.
    above = np.repeat(below.real[..., np.newaxis, :], C.shape[-2], axis=-2)
    for lag in range(1, order + 1):
        response = np.einsum("...ik,...ki->...i", C, B)[..., np.newaxis]
        above[..., lag:] += response * below.real[..., np.newaxis, : order + 1 - lag]
        B = M @ B
    waves = np.exp(-2j * np.pi * np.outer(np.arange(order + 1), freqs))
    return above @ waves / (below.real @ waves)[..., np.newaxis, :]
