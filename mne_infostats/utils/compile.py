"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that runs without the GIL, and cache it on disk."""
    # These let loops and sums vectorise. NaN and inf keep their meaning.
    options: dict[str, Any] = dict(
        nogil=True, error_model="numpy", fastmath={"contract", "reassoc"}
    )
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written to
        return numba.njit(**options)(function)
