"""The filter A(f) of VAR models, its inverse H(f), and the integral of that.

Frequencies are in cycles per sample. Arrays are [model, target, source, part, frequency],
where the parts are real and imaginary, so that loops over frequencies vectorise. One
LAPACK call for each small matrix is ten times slower than these kernels.
"""

import numpy as np
from numpy.polynomial import legendre

from ....utils.compile import kernel

_LEAST_PIVOT = 1e-5
"""Elimination in the given order loses about as many digits as a pivot lacks of 1."""

_NODES, _WEIGHTS = legendre.leggauss(16)
# Times a panel's values at the nodes, these rows give their mean, and their two highest
# Legendre coefficients. Those are small only if the nodes resolve the curve.
_RULES = legendre.legvander(_NODES, 15).T[[0, 14, 15]] * _WEIGHTS
_RULES *= [[0.5], [14.5], [15.5]]
_N_FIRST_PANELS = 4
_MOST_HALVINGS = 24
_ROUGHNESS = 0.01
"""Those coefficients may be this share of the integral; its error is near their square."""


@kernel
def waves(order: int, freqs: np.ndarray) -> np.ndarray:
    """-exp(-2πi f lag) for lags from 1, shape (order, 2, n_freqs)."""
    planes = np.empty((order, 2, len(freqs)))
    for f in range(len(freqs)):
        step = complex(np.cos(2 * np.pi * freqs[f]), -np.sin(2 * np.pi * freqs[f]))
        wave = -step
        for lag in range(order):
            planes[lag, 0, f], planes[lag, 1, f] = wave.real, wave.imag
            wave *= step
    return planes


@kernel
def filters(coefs: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """A(f) = I - sum(coefs[lag] exp(-2πi f lag)), over lags from 1."""
    n_models, order, n, _ = coefs.shape
    n_freqs, flat = waves.shape[2], waves.reshape(order, -1)
    planes = np.zeros((n_models, n, n, 2 * n_freqs))
    for model in range(n_models):
        for i in range(n):
            for f in range(n_freqs):
                planes[model, i, i, f] = 1
            for j in range(n):
                for lag in range(order):
                    weight = coefs[model, lag, i, j]
                    for f in range(2 * n_freqs):
                        planes[model, i, j, f] += weight * flat[lag, f]
    return planes.reshape(n_models, n, n, 2, n_freqs)


@kernel
def invert(planes: np.ndarray) -> np.ndarray:
    """H(f) = A(f)⁻¹, or NaN where there is none.

    All frequencies are eliminated in one order, which is fast. The rare ones at which
    that meets a small pivot are done again with exchanges of rows.
    """
    inverses, least = planes.copy(), np.empty(planes.shape[4])
    for model in range(len(planes)):
        _eliminate_in_order(inverses[model], least)
        for f in range(len(least)):
            if not least[f] > _LEAST_PIVOT**2:
                _invert_with_pivoting(planes[model], f, inverses[model])
    return inverses


@kernel
def _eliminate_in_order(matrix: np.ndarray, least: np.ndarray) -> None:
    """``matrix = matrix⁻¹`` by Gauss-Jordan elimination, and ``least = min |pivot|²``."""
    n, _, _, n_freqs = matrix.shape
    a, b = np.empty(n_freqs), np.empty(n_freqs)
    u, v = np.empty((n, n_freqs)), np.empty((n, n_freqs))
    for f in range(n_freqs):
        least[f] = 1
    for k in range(n):
        for f in range(n_freqs):
            square = matrix[k, k, 0, f] ** 2 + matrix[k, k, 1, f] ** 2
            least[f] = square if square < least[f] else least[f]
            a[f], b[f] = matrix[k, k, 0, f] / square, -matrix[k, k, 1, f] / square
            matrix[k, k, 0, f], matrix[k, k, 1, f] = 1, 0
        for j in range(n):
            for f in range(n_freqs):
                x, y = matrix[k, j, 0, f], matrix[k, j, 1, f]
                u[j, f], v[j, f] = x * a[f] - y * b[f], x * b[f] + y * a[f]
            for f in range(n_freqs):
                matrix[k, j, 0, f], matrix[k, j, 1, f] = u[j, f], v[j, f]
        for i in range(n):
            if i == k:
                continue
            for f in range(n_freqs):
                a[f], b[f] = matrix[i, k, 0, f], matrix[i, k, 1, f]
                matrix[i, k, 0, f], matrix[i, k, 1, f] = 0, 0
            for j in range(n):
                for f in range(n_freqs):
                    matrix[i, j, 0, f] -= a[f] * u[j, f] - b[f] * v[j, f]
                for f in range(n_freqs):
                    matrix[i, j, 1, f] -= a[f] * v[j, f] + b[f] * u[j, f]


@kernel
def _invert_with_pivoting(matrix: np.ndarray, f: int, out: np.ndarray) -> None:
    """[A | I] → [I | A⁻¹] at one frequency, by each column's largest pivot, into `out`."""
    n = len(matrix)
    rows = np.zeros((n, 2 * n), np.complex128)
    for i in range(n):
        rows[i, n + i] = 1
        for j in range(n):
            rows[i, j] = complex(matrix[i, j, 0, f], matrix[i, j, 1, f])
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(rows[i, k]) > abs(rows[best, k]):
                best = i
        # Numba raises on a complex division by zero, but not on a real one.
        inverse = rows[best, k].conjugate() * (1 / abs(rows[best, k]) ** 2)
        for j in range(2 * n):
            scaled = rows[best, j] * inverse
            rows[best, j] = rows[k, j]
            rows[k, j] = scaled
        for i in range(n):
            factor = rows[i, k]
            for j in range(0 if i == k else 2 * n):
                rows[i, j] -= factor * rows[k, j]
    for i in range(n):
        for j in range(n):
            out[i, j, 0, f], out[i, j, 1, f] = rows[i, n + j].real, rows[i, n + j].imag


def mean_inflow(coefs: np.ndarray) -> np.ndarray:
    """Return the mean of sum(|H[i, j](f)|², over j) from 0 to Nyquist: (n_models, n)."""
    coefs = np.ascontiguousarray(coefs)
    return _integrate(coefs, _NODES, np.ascontiguousarray(_RULES))


@kernel
def _integrate(coefs: np.ndarray, nodes: np.ndarray, rules: np.ndarray) -> np.ndarray:
    """2 ∫ sum(|H[i, j](f)|², over j) df, by Gauss-Legendre quadrature on panels.

    A fixed grid steps over a narrow peak, so panels are halved until they are smooth.
    """
    totals = np.zeros((len(coefs), coefs.shape[2]))
    for model in range(len(coefs)):  # one at a time, to stay in cache
        width = 0.5 / _N_FIRST_PANELS
        starts = np.empty(_N_FIRST_PANELS)
        for panel in range(_N_FIRST_PANELS):
            starts[panel] = panel * width
        for halving in range(_MOST_HALVINGS + 1):
            parts = _panels(coefs[model : model + 1], starts, width, nodes, rules)
            last = halving == _MOST_HALVINGS
            starts = _settle(parts, starts, width, last, totals[model])
            width /= 2
            if not len(starts):
                break
    return totals


@kernel
def _panels(
    coefs: np.ndarray,
    starts: np.ndarray,
    width: float,
    nodes: np.ndarray,
    rules: np.ndarray,
) -> np.ndarray:
    """parts[panel, i, rule] = 2 width sum(rules[rule] * inflow of i at the nodes)."""
    size, n = len(nodes), coefs.shape[2]
    freqs = np.empty(len(starts) * size)
    for f in range(len(freqs)):
        freqs[f] = starts[f // size] + width * (nodes[f % size] + 1) / 2
    transfer = invert(filters(coefs, waves(coefs.shape[1], freqs)))[0]
    parts, inflow = np.zeros((len(starts), n, len(rules))), np.zeros((n, len(freqs)))
    for i in range(n):
        for j in range(n):
            for f in range(len(freqs)):
                inflow[i, f] += transfer[i, j, 0, f] ** 2 + transfer[i, j, 1, f] ** 2
        for panel in range(len(starts)):
            for rule in range(len(rules)):
                total = 0.0
                for k in range(size):
                    total += rules[rule, k] * inflow[i, panel * size + k]
                parts[panel, i, rule] = 2 * width * total
    return parts


@kernel
def _settle(
    parts: np.ndarray, starts: np.ndarray, width: float, last: bool, totals: np.ndarray
) -> np.ndarray:
    """``totals += the smooth panels' parts``. Return the starts of the others' halves."""
    wholes, halves, count = totals.copy(), np.empty(2 * len(starts)), 0
    for panel in range(len(starts)):
        for i in range(len(totals)):
            wholes[i] += parts[panel, i, 0]
    for panel in range(len(starts)):
        rough = False
        for i in range(len(totals)):
            highest = abs(parts[panel, i, 1]) + abs(parts[panel, i, 2])
            rough |= highest > _ROUGHNESS * wholes[i]
        if rough and not last:
            halves[count], halves[count + 1] = starts[panel], starts[panel] + width / 2
            count += 2
            continue
        for i in range(len(totals)):
            totals[i] += parts[panel, i, 0]
    return halves[:count].copy()
