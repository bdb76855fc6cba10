"""A quick argsort, built on a plain sort, which is three times as fast."""

import numpy as np

from .compile import kernel

_MOST_FOR_SHORT_KEYS = 511  # more values would often share the bits that are left
_REACH = 32.0  # mean absolute deviations, beyond which short keys are all alike


def sorted_keys(rows: np.ndarray) -> tuple[np.ndarray, int]:
    """Return each float64 row's sorted keys, and the mask of their positions.

    Values so close that their keys agree above the mask keep no particular order.
    """
    mask = (1 << rows.shape[1].bit_length()) - 1
    if rows.shape[1] <= _MOST_FOR_SHORT_KEYS:  # which sort twice as fast
        _fill_short_keys(rows, mask, keys := np.empty(rows.shape, np.int32))
    else:
        _fill_keys(rows.view(np.int64), mask, keys := np.empty(rows.shape, np.int64))
    keys.sort(axis=1)
    return keys, mask


@kernel
def _fill_keys(bits: np.ndarray, mask: int, keys: np.ndarray) -> None:
    """``key = ±(bits of |x|, with those under mask cleared) + index``."""
    for row in range(len(bits)):
        for i in range(bits.shape[1]):
            # The bits of a positive float sort as its value does.
            magnitude = bits[row, i] & 0x7FFFFFFFFFFFFFFF & ~mask
            # Store each index in its key's low bits, so that a plain sort replaces
            # argsort.
            keys[row, i] = (-magnitude if bits[row, i] < 0 else magnitude) | i


@kernel
def _fill_short_keys(rows: np.ndarray, mask: int, keys: np.ndarray) -> None:
    """``key = (x - mean) * scale``, as a whole number whose bits under mask are the index."""
    n, limit = rows.shape[1], 2.0**31 - 1
    for row in range(len(rows)):
        values, mean, spread = rows[row], 0.0, 0.0
        for i in range(n):
            mean += values[i]
        mean /= n
        for i in range(n):
            spread += abs(values[i] - mean)
        scale = limit * n / (_REACH * spread)
        for i in range(n):
            place = (values[i] - mean) * scale
            # NaN, as from a flat row, ends at the lower limit too.
            place = place if place > -limit else -limit
            place = place if place < limit else limit
            keys[row, i] = np.int32(place) & ~mask | i
