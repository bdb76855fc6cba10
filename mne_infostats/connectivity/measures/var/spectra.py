"""Spectral measures of VAR models. Arrays are [model, target, source, frequency].

At each frequency, the filter A turns the signals into the model's noise, whose
covariance is Σ. Its inverse H turns the noise into the signals, whose cross-spectrum is
S = H Σ Hᴴ. So A[i, j] is the direct link from j to i, and H[i, j] sums all paths. From
j to i:

- PDC is |A[i, j]| over the norm of j's outflow (Baccalá and Sameshima 2001). gPDC first
  divides each target by its noise (Baccalá et al. 2007), and rPDC measures the entry against
  its own sampling error (Schelter et al. 2009).
- DTF is |H[i, j]| over the norm of i's inflow (Kamiński and Blinowska 1991). ffDTF takes the
  inflow at all frequencies; dDTF multiplies that by partial coherence, to drop indirect paths
  (Korzeniewska et al. 2003).
- Coherency is S[i, j] / √(S[i, i] S[j, j]), and partial coherency the same of S⁻¹. Mixing
  independent sources gives no imaginary part (Nolte et al. 2004).
- Granger causality is -ln(1 - the share of i's power due to j's own noise) (Geweke 1982).
  Its conditional form drops indirect paths (`conditional.py`).

Frequencies are in cycles per sample. Complex values are held as real and imaginary
planes, on an axis before the frequencies, so that loops vectorise.
"""

from functools import cached_property

import numpy as np

from ....utils.compile import kernel
from .conditional import conditional_granger
from .products import Fits
from .transfer import filters, invert, mean_inflow, waves

SYMMETRIC = ("coh", "pcoh")
SQUARED = ("rpdc", "ggc", "cgc", "psd")

_N_FULL_FREQS = 64
"""ffDTF has the scale of a sum over this many frequencies from 0 to Nyquist."""


def _power(planes: np.ndarray) -> np.ndarray:
    return np.einsum("mijcf,mijcf->mijf", planes, planes)


def _complex(planes: np.ndarray) -> np.ndarray:
    return planes[..., 0, :] + 1j * planes[..., 1, :]


class Spectra:
    """A(f) = I - sum(coefs[lag] exp(-2πi f lag)), H = A⁻¹, S = H Σ Hᴴ.

    These are the filter, the transfer function and the cross-spectrum.

    Some models at some frequencies. Each method is the measure of its name.
    """

    def __init__(self, fits: Fits, freqs: np.ndarray) -> None:
        self._fits, self._freqs = fits, freqs
        self._coefs, self._cov = fits.coefs, fits.noise_cov
        self._variances = np.einsum("mii->mi", self._cov)
        self._waves = waves(self._coefs.shape[1], freqs)

    @property
    def _phases(self) -> np.ndarray:
        return -_complex(self._waves)

    @cached_property
    def _filter(self) -> np.ndarray:
        """The identity less the coefficients' Fourier transform."""
        return filters(np.ascontiguousarray(self._coefs), self._waves)

    @cached_property
    def _transfer(self) -> np.ndarray:
        return invert(self._filter)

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
        """The same, against the inflow at all frequencies."""
        inflow = _N_FULL_FREQS * mean_inflow(self._coefs)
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
        return -self._cross_spectrum[..., 1, :] / _diagonal_scale(self._cross_spectrum)

    def pcoh(self) -> np.ndarray:
        """The magnitude of partial coherency."""
        # S⁻¹ = Aᴴ Σ⁻¹ A, so S itself is never inverted.
        whitener = np.ascontiguousarray(np.linalg.inv(self._noise_root).swapaxes(1, 2))
        inverse = _hermitian_square(
            np.ascontiguousarray(self._filter.swapaxes(1, 2)), whitener
        )
        return np.sqrt(_power(inverse)) / _diagonal_scale(inverse)

    def psd(self) -> np.ndarray:
        """The two-sided spectrum per cycle, on the diagonal."""
        return self._cross_spectrum[..., 0, :]

    def ggc(self) -> np.ndarray:
        """Geweke's spectral Granger causality, in nats."""
        # The part of the source's noise that the target's noise does not share.
        partial_variances = (
            self._variances[:, np.newaxis]
            - self._cov**2 / self._variances[..., np.newaxis]
        )
        totals = np.einsum("miif->mif", self.psd())[:, :, np.newaxis]
        return -np.log1p(
            -np.minimum(
                partial_variances[..., np.newaxis] * _power(self._transfer) / totals,
                1 - 1e-15,
            )
        )

    def cgc(self) -> np.ndarray:
        """The same, given all other signals."""
        return conditional_granger(self._coefs, self._cov, self._freqs)

    def rpdc(self) -> np.ndarray:
        """Renormalised PDC, times the number of samples: its Wald statistic."""
        variance, pseudo = self.filter_errors()
        # xᵀ V⁻¹ x for the entry's two parts x, written with its complex variances.
        gap, squares = variance**2 - np.abs(pseudo) ** 2, _power(self._filter)
        full = 2 * (
            variance * squares - (pseudo.conj() * _complex(self._filter) ** 2).real
        )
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
        transfer = _complex(self._transfer).transpose(0, 3, 1, 2)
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
    """sqrt(squares / sum(squares, axis)). `squares` is overwritten."""
    squares /= squares.sum(axis=axis, keepdims=True)
    return np.sqrt(squares, out=squares)


def _diagonal_scale(matrices: np.ndarray) -> np.ndarray:
    roots = np.sqrt(np.einsum("miif->mif", matrices[..., 0, :]))
    return roots[:, :, np.newaxis] * roots[:, np.newaxis]


def weighted_chi2_sf(x: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Return P(share χ²(1) + (1 - share) χ²(1) > x), by its integral over the angle."""
    # In polar coordinates, two normals have a uniform angle and a squared radius with
    # the tail exp(-r² / 2).
    n_nodes, total = 128, np.zeros(np.shape(x))
    for node in (np.arange(n_nodes) + 0.5) / n_nodes:
        # Nodes crowd at the right angle, where a share near 1 makes the integrand steep.
        angle = np.pi / 2 * np.sin(np.pi / 2 * node)
        weight = np.pi / 2 * np.cos(np.pi / 2 * node) / n_nodes
        total += weight * np.exp(
            -x / (2 * (share * np.cos(angle) ** 2 + (1 - share) * np.sin(angle) ** 2))
        )
    return np.minimum(total, 1)


@kernel
def _hermitian_square(planes: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """G Gᴴ, where G = planes @ roots at each frequency; `roots` is real."""
    n_models, n, _, _, n_freqs = planes.shape
    flat, squares = planes.reshape(n_models, n, n, -1), np.empty_like(planes)
    a, b = np.empty(n_freqs), np.empty(n_freqs)
    for model in range(n_models):
        mixed = np.zeros((n, n, 2 * n_freqs))
        for i in range(n):
            for k in range(n):
                for j in range(n):
                    weight = roots[model, k, j]
                    for f in range(2 * n_freqs if weight else 0):
                        mixed[i, j, f] += weight * flat[model, i, k, f]
        g = mixed.reshape(n, n, 2, n_freqs)
        for i in range(n):
            for j in range(i + 1):
                a[:] = 0
                b[:] = 0
                for k in range(n):
                    for f in range(n_freqs):
                        a[f] += (
                            g[i, k, 0, f] * g[j, k, 0, f]
                            + g[i, k, 1, f] * g[j, k, 1, f]
                        )
                        b[f] += (
                            g[i, k, 1, f] * g[j, k, 0, f]
                            - g[i, k, 0, f] * g[j, k, 1, f]
                        )
                for f in range(n_freqs):
                    squares[model, j, i, 0, f], squares[model, j, i, 1, f] = a[f], -b[f]
                    squares[model, i, j, 0, f], squares[model, i, j, 1, f] = a[f], b[f]
    return squares
