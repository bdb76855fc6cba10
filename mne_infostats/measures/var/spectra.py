"""Spectral measures of VAR models. Arrays are [model, target, source, frequency].

Frequencies are in cycles per sample. The manual gives each formula.
"""

from functools import cached_property

import numpy as np

from ..._compile import kernel
from .products import Fits

SYMMETRIC = ("coh", "pcoh")
SQUARED = ("rpdc", "ggc", "psd")
METHODS = (
    "pdc",
    "gpdc",
    "rpdc",
    "dtf",
    "ffdtf",
    "ddtf",
    "coh",
    "imcoh",
    "pcoh",
    "ggc",
    "psd",
)

_FULL_GRID = np.linspace(0, 0.5, 129)


def _power(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


class Spectra:
    """Some models at some frequencies. Each method is the measure of its name."""

    def __init__(self, fits: Fits, freqs: np.ndarray) -> None:
        self._fits, self._freqs = fits, freqs
        self._coefs, self._cov = fits.coefs, fits.noise_cov
        self._variances = np.einsum("mii->mi", self._cov)
        lags = np.arange(1, self._coefs.shape[1] + 1)
        self._phases = np.exp(-2j * np.pi * np.outer(lags, freqs))

    @cached_property
    def _filter(self) -> np.ndarray:
        """The identity less the coefficients' Fourier transform."""
        m, order, n, _ = self._coefs.shape
        by_lag = self._coefs.transpose(0, 2, 3, 1).reshape(-1, order)
        values = (
            (by_lag @ (-self._phases).view(float)).view(complex).reshape(m, n, n, -1)
        )
        values[:, range(n), range(n)] += 1
        return values

    @cached_property
    def _transfer(self) -> np.ndarray:
        return _invert(self._filter)

    @cached_property
    def _noise_root(self) -> np.ndarray:
        ridge = 1e-13 * self._variances[..., np.newaxis] * np.eye(self._cov.shape[1])
        return np.linalg.cholesky(self._cov + ridge)

    @cached_property
    def _cross_spectrum(self) -> np.ndarray:
        return _hermitian_square(self._transfer, self._noise_root)

    def pdc(self) -> np.ndarray:
        """Partial directed coherence."""
        return _shares(_power(self._filter), 1)

    def gpdc(self) -> np.ndarray:
        """The same, with each target weighed by its noise."""
        return _shares(_power(self._filter) / self._variances[..., None, None], 1)

    def dtf(self) -> np.ndarray:
        """The directed transfer function."""
        return _shares(_power(self._transfer), 2)

    def ffdtf(self) -> np.ndarray:
        """The same, against the inflow at all frequencies of a fixed grid."""
        whole = Spectra(self._fits, _FULL_GRID)._transfer.view(float)
        inflow = np.einsum("mijf,mijf->mi", whole, whole)
        return np.sqrt(_power(self._transfer) / inflow[..., None, None])

    def ddtf(self) -> np.ndarray:
        """The direct DTF."""
        return self.ffdtf() * self.pcoh()

    def coh(self) -> np.ndarray:
        """The magnitude of coherency."""
        return np.sqrt(_power(self._cross_spectrum)) / _diagonal_scale(
            self._cross_spectrum
        )

    def imcoh(self) -> np.ndarray:
        """The imaginary part of coherency: positive if the source leads."""
        return -self._cross_spectrum.imag / _diagonal_scale(self._cross_spectrum)

    def pcoh(self) -> np.ndarray:
        """The magnitude of partial coherency."""
        whitener = np.ascontiguousarray(np.linalg.inv(self._noise_root).swapaxes(1, 2))
        inverse = _hermitian_square(
            np.ascontiguousarray(self._filter.swapaxes(1, 2)), whitener
        )
        return np.sqrt(_power(inverse)) / _diagonal_scale(inverse)

    def psd(self) -> np.ndarray:
        """The two-sided spectrum per cycle, on the diagonal."""
        return self._cross_spectrum.real

    def ggc(self) -> np.ndarray:
        """Geweke's spectral Granger causality, in nats."""
        own = (
            self._variances[:, np.newaxis]
            - self._cov**2 / self._variances[..., np.newaxis]
        )
        totals = np.einsum("miif->mif", self._cross_spectrum).real[:, :, np.newaxis]
        return -np.log1p(
            -np.minimum(
                own[..., np.newaxis] * _power(self._transfer) / totals, 1 - 1e-15
            )
        )

    def rpdc(self) -> np.ndarray:
        """Renormalised PDC, times the number of samples: its Wald statistic."""
        variance, pseudo = self.filter_errors()
        gap, squares = variance**2 - _power(pseudo), _power(self._filter)
        full = 2 * (variance * squares - (pseudo.conj() * self._filter**2).real)
        return np.where(
            self.rank == 2, full / np.maximum(gap, 1e-300), squares / variance
        )

    @property
    def rank(self) -> np.ndarray:
        """The rank of the covariance of a filter entry's two parts, per frequency."""
        real = np.abs(np.sin(2 * np.pi * self._freqs)) < 1e-6
        return np.where(real | (len(self._phases) == 1), 1, 2)

    def filter_errors(self) -> tuple[np.ndarray, np.ndarray]:
        """Return E|e|² and E e² of the error e of each entry of the filter."""
        m, order, n, _ = self._coefs.shape
        blocks = np.einsum(
            "mkjlj->mjkl",
            np.asarray(self._fits.precision).reshape(m, order, n, order, n),
        )
        weighted = blocks @ self._phases
        variance, pseudo = (
            np.sum(z * weighted, axis=2) for z in (self._phases.conj(), self._phases)
        )
        noise = self._variances[..., None, None]
        return noise * variance.real[:, np.newaxis], noise * pseudo[:, np.newaxis]

    def transfer_errors(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the same for the transfer function, to first order: dH = H dA H."""
        transfer = self._transfer.transpose(0, 3, 1, 2)
        m, n_freqs, n, _ = transfer.shape
        paths = (self._phases.T[:, :, None, None] * transfer[:, :, np.newaxis]).reshape(
            m, n_freqs, -1, n
        )
        weighted = np.asarray(self._fits.precision)[:, np.newaxis] @ paths
        mixed = transfer @ self._cov[:, np.newaxis]
        variance, pseudo = (
            np.einsum(
                "mfi,mfj->mijf", np.sum(mixed * h, axis=3), np.sum(v * weighted, axis=2)
            )
            for h, v in ((transfer.conj(), paths.conj()), (transfer, paths))
        )
        return variance.real, pseudo

    def wald(self, method: str) -> tuple[np.ndarray, np.ndarray]:
        """Return a statistic, and the share w of its null w χ²(1) + (1 - w) χ²(1)."""
        variance, pseudo = (
            self.filter_errors() if method == "pdc" else self.transfer_errors()
        )
        squares = _power(self._filter if method == "pdc" else self._transfer)
        return squares / variance, np.minimum(0.5 + np.abs(pseudo) / (2 * variance), 1)


def _shares(squares: np.ndarray, axis: int) -> np.ndarray:
    squares /= squares.sum(axis=axis, keepdims=True)
    return np.sqrt(squares, out=squares)


def _diagonal_scale(matrices: np.ndarray) -> np.ndarray:
    roots = np.sqrt(np.einsum("miif->mif", matrices).real)
    return roots[:, :, np.newaxis] * roots[:, np.newaxis]


def weighted_chi2_sf(x: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Return P(share χ²(1) + (1 - share) χ²(1) > x), by its integral over the angle."""
    n_nodes, total = 128, np.zeros(np.shape(x))
    for node in (np.arange(n_nodes) + 0.5) / n_nodes:
        # Nodes crowd at the right angle, where a share near 1 makes the integrand steep.
        angle = np.pi / 2 * np.sin(np.pi / 2 * node)
        weight = np.pi / 2 * np.cos(np.pi / 2 * node) / n_nodes
        total += weight * np.exp(
            -x / (2 * (share * np.cos(angle) ** 2 + (1 - share) * np.sin(angle) ** 2))
        )
    return np.minimum(total, 1)


# These kernels keep real and imaginary parts apart, so that the loops over
# frequencies vectorise: one LAPACK call for each small matrix is ten times slower.


@kernel
def _invert(matrices: np.ndarray) -> np.ndarray:
    """Gauss-Jordan without pivoting: a filter's leading minors are filters themselves."""
    n_models, n, _, n_freqs = matrices.shape
    inverses = np.empty_like(matrices)
    real, imag = np.empty((n, n, n_freqs)), np.empty((n, n, n_freqs))
    a, b = np.empty(n_freqs), np.empty(n_freqs)
    for model in range(n_models):
        _split(matrices[model], real, imag)
        for k in range(n):
            for f in range(n_freqs):
                size = max(real[k, k, f] ** 2 + imag[k, k, f] ** 2, 1e-300)
                a[f], b[f] = real[k, k, f] / size, -imag[k, k, f] / size
                real[k, k, f], imag[k, k, f] = 1, 0
            for j in range(n):
                x, y = real[k, j], imag[k, j]
                for f in range(n_freqs):
                    x[f], y[f] = x[f] * a[f] - y[f] * b[f], x[f] * b[f] + y[f] * a[f]
            for i in range(n):
                if i == k:
                    continue
                for f in range(n_freqs):
                    a[f], b[f] = real[i, k, f], imag[i, k, f]
                    real[i, k, f], imag[i, k, f] = 0, 0
                for j in range(n):
                    x, y, u, v = real[i, j], imag[i, j], real[k, j], imag[k, j]
                    for f in range(n_freqs):
                        x[f] -= a[f] * u[f] - b[f] * v[f]
                        y[f] -= a[f] * v[f] + b[f] * u[f]
        for i in range(n):
            for j in range(n):
                for f in range(n_freqs):
                    inverses[model, i, j, f] = complex(real[i, j, f], imag[i, j, f])
    return inverses


@kernel
def _split(values: np.ndarray, real: np.ndarray, imag: np.ndarray) -> None:
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            for f in range(values.shape[2]):
                real[i, j, f], imag[i, j, f] = (
                    values[i, j, f].real,
                    values[i, j, f].imag,
                )


@kernel
def _hermitian_square(matrices: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """Return G Gᴴ, where G is each matrix times its model's real `roots`."""
    n_models, n, _, n_freqs = matrices.shape
    squares = np.empty_like(matrices)
    parts, mixed = np.empty((2, n, n, n_freqs)), np.empty((2, n, n, n_freqs))
    a, b = np.empty(n_freqs), np.empty(n_freqs)
    for model in range(n_models):
        _split(matrices[model], parts[0], parts[1])
        mixed[:] = 0
        for part in range(2):
            for i in range(n):
                for k in range(n):
                    for j in range(n):
                        weight, source, out = (
                            roots[model, k, j],
                            parts[part, i, k],
                            mixed[part, i, j],
                        )
                        for f in range(n_freqs if weight else 0):
                            out[f] += weight * source[f]
        for i in range(n):
            for j in range(i + 1):
                a[:] = 0
                b[:] = 0
                for k in range(n):
                    x, y, u, v = (
                        mixed[0, i, k],
                        mixed[1, i, k],
                        mixed[0, j, k],
                        mixed[1, j, k],
                    )
                    for f in range(n_freqs):
                        a[f] += x[f] * u[f] + y[f] * v[f]
                        b[f] += y[f] * u[f] - x[f] * v[f]
                for f in range(n_freqs):
                    squares[model, j, i, f] = complex(a[f], -b[f])
                    squares[model, i, j, f] = complex(a[f], b[f])
    return squares
