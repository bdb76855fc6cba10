"""A logarithm for kernels that vectorises in float32; libm's does not."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from ...utils.compile import ARITHMETIC

SMALL = 0.11
"""Up to this size, `small_log1p` is exact to float32."""

_SQRT_HALF_BITS = 0x3F3504F3
# A loop vectorises only around inlined code. LLVM inlines in half the time that Numba takes.
_INLINED: Any = {**ARITHMETIC, "forceinline": True}


def log1p(x: float) -> float:
    """Return ``log(1 + x)`` in the precision of `x`, which must exceed -1."""
    return math.log1p(x)


def small_log1p(x: float) -> float:
    """Return the same for a `SMALL` x, in a third of the time."""
    return math.log1p(x)


@overload(small_log1p, jit_options=_INLINED)
def _choose_small_log1p(x: Any) -> Any:
    return _series if x == types.float32 else _double_log1p


def _series(x: Any) -> Any:
    """log(1 + x) ≈ x - x²/2 + ... + x⁷/7, by Horner's rule."""
    tail = np.float32(1 / 5) + x * (np.float32(-1 / 6) + x * np.float32(1 / 7))
    rest = np.float32(1 / 3) + x * (np.float32(-1 / 4) + x * tail)
    return x + x * x * (np.float32(-1 / 2) + x * rest)


@overload(log1p, jit_options=_INLINED)
def _choose_log1p(x: Any) -> Any:
    return _single_log1p if x == types.float32 else _double_log1p


def _double_log1p(x: Any) -> Any:
    return math.log1p(x)


def _single_log1p(x: Any) -> Any:
    # Write 1 + x as m * 2**k with m in [sqrt(1/2), sqrt(2)); then log(m) is
    # 2 artanh(s) for a small s, whose series is soon exact to float32.
    one = np.float32(1)
    bits = np.float32(one + x).view(np.int32)
    k = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> 23)
    m = np.int32(bits - (k << 23)).view(np.float32)
    f = x if k == 0 else m - one  # 1 + x has lost the digits of a small x
    s = f / (np.float32(2) + f)
    q = s * s
    tail = np.float32(2 / 5) + q * (np.float32(2 / 7) + q * np.float32(2 / 9))
    series = np.float32(2) + q * (np.float32(2 / 3) + q * tail)
    return s * series + np.float32(k) * np.float32(0.6931471805599453)
