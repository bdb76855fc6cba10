"""Mutual information of equally filled bins.

Signal and predictor are cut into bins by rank, and the trials are counted in a table.
Information measures how far its shares p_xy are from the products p_x p_y of its
margins, which independence would give. This sees a relation of any shape, but needs
many trials. Chance alone makes a table uneven; the leading term of that bias is
subtracted (Miller 1955).
"""

from typing import Any

import numpy as np
from scipy.special import xlogy

from ...engine.replicates import Estimator
from ...utils.arrays import joint_codes
from ...utils.compile import kernel
from ...utils.threads import checkpoint
from ...utils.validation import check_count
from ..ranks import uniform_scores
from .base import Measure, Stratum
from .design import Design

_CHUNK_WORDS = 2**26


class Binned(Measure):
    """I = sum(p_xy log2(p_xy / (p_x p_y))) - (Bx - 1)(By - 1) / (2 n ln 2).

    This is the plug-in information less its bias, for Bx and By bins and n trials.
    """

    name, label, unit = "binned", "Binned information", "bits"
    takes_features = False

    def __init__(self, n_bins: int) -> None:
        self._n_bins = check_count("n_bins", n_bins, 2)

    def scores(self, values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """Return ranks as shares, so that tied values fall in one bin."""
        return uniform_scores(values, dtype)

    def settings(self) -> dict[str, Any]:
        """Return the number of bins."""
        return {"n_bins": self._n_bins}

    def n_needed(self, stratum: Stratum, n_features: int) -> int:
        """Return two trials for each bin."""
        return 2 * self._n_bins

    def floor(self, design: Design, n_features: int) -> float:
        """Return minus the bias correction."""
        n_labels = len(np.unique(design.classes)) * self._n_bins ** design.y.shape[1]
        return -(self._n_bins - 1) * (n_labels - 1) / (2 * np.log(2) * len(design))

    def estimator(self, signals: np.ndarray, stratum: Stratum) -> Estimator:
        """Bin the signals and every continuous column of y."""
        labels = joint_codes(stratum.design.classes, *self._bin(stratum.scores.T))
        return _Tables(self._bin(signals[:, 0]), self._n_bins, labels)

    def _bin(self, shares: np.ndarray) -> np.ndarray:
        # The margin keeps a rank that lies on an edge from rounding to below it.
        return (shares * (self._n_bins * (1 + 3e-7))).astype(
            np.min_scalar_type(self._n_bins)
        )


class _Tables:
    """I = (sum f(cells) - sum f(margins) + f(n)) / n - bias; f(c) = c log2(c).

    The trials of a bin, or of a label, are a set of bits. A cell of the contingency
    table counts the bits that two such sets share, 64 trials at a time.
    """

    def __init__(self, bins: np.ndarray, n_bins: int, labels: np.ndarray) -> None:
        n, self._bins, self._n_bins = len(labels), bins, n_bins
        self._labels, label_counts = labels, np.bincount(labels)
        bin_counts = np.column_stack([np.sum(bins == k, 1) for k in range(n_bins)])
        counts = np.arange(n + 1)
        self._terms = xlogy(counts, counts) / (n * np.log(2))
        df = (np.count_nonzero(bin_counts, axis=1) - 1) * labels.max()
        margins = self._terms[bin_counts].sum(1) + self._terms[label_counts].sum()
        self._offsets = self._terms[n] - margins - df / (2 * n * np.log(2))

    def reorder(
        self, orders: np.ndarray, dtype: type[np.floating]
    ) -> tuple[np.ndarray, type]:
        sets = _bit_sets(self._labels[orders], self._labels.max() + 1)
        return np.ascontiguousarray(sets.transpose(1, 2, 0)), dtype

    def evaluate(self, rows: slice, predictor: tuple[np.ndarray, type]) -> np.ndarray:
        label_sets, dtype = predictor
        bins, offsets = self._bins[rows], self._offsets[rows]
        bits: np.ndarray = np.empty((len(bins), label_sets.shape[-1]), dtype)
        step = max(_CHUNK_WORDS // (self._n_bins * label_sets.size), 1)
        for start in range(0, len(bins), step):
            checkpoint()
            chunk = slice(start, start + step)
            bin_sets = _bit_sets(bins[chunk], self._n_bins)
            _sum_terms(bin_sets, label_sets, self._terms, offsets[chunk], bits[chunk])
        return bits


@kernel
def _bit_sets(codes: np.ndarray, n_codes: int) -> np.ndarray:
    """Bit i of set k is ``codes[i] == k``. Returns (n_rows, n_codes, n_words)."""
    n_rows, n = codes.shape
    sets = np.empty((n_rows, n_codes, (n + 63) // 64), np.uint64)
    for row in range(n_rows):
        for word in range(sets.shape[2]):
            part = codes[row, 64 * word : 64 * (word + 1)]
            for k in range(n_codes):
                bits = np.uint64(0)
                for i in range(len(part)):
                    bits |= np.uint64(part[i] == k) << np.uint64(i)
                sets[row, k, word] = bits
    return sets


@kernel
def _sum_terms(
    bin_sets: np.ndarray,
    label_sets: np.ndarray,
    terms: np.ndarray,
    offsets: np.ndarray,
    out: np.ndarray,
) -> None:
    """``out = offset + sum(terms[count])`` over the cells of each contingency table.

    `label_sets` has the shape (n_labels, n_words, n_draws).
    """
    n_labels, n_words, n_draws = label_sets.shape
    counts, total = np.empty(n_draws, np.uint64), np.empty(n_draws)
    for row in range(len(bin_sets)):
        total[:] = 0
        for k in range(bin_sets.shape[1]):
            for label in range(n_labels):
                counts[:] = 0
                for word in range(n_words):
                    in_bin = bin_sets[row, k, word]
                    for draw in range(n_draws):
                        shared = in_bin & label_sets[label, word, draw]
                        counts[draw] += _count_bits(shared)
                for draw in range(n_draws):
                    total[draw] += terms[counts[draw]]
        for draw in range(n_draws):
            out[row, draw] = total[draw] + offsets[row]


@kernel
def _count_bits(word: np.uint64) -> np.uint64:
    """sum(bits), added up within each 2, 4 and 8 bits, and then over the bytes.

    The compiler knows this idiom, and uses one instruction where the CPU has it.
    """
    twos, fours = np.uint64(0x5555555555555555), np.uint64(0x3333333333333333)
    word -= (word >> np.uint64(1)) & twos
    word = (word & fours) + ((word >> np.uint64(2)) & fours)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return (word * np.uint64(0x0101010101010101)) >> np.uint64(56)
