"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that runs without the GIL, and cache it on disk."""
    # Contraction and NumPy's division rules let loops vectorise; NaN keeps its meaning.
    options: dict[str, Any] = dict(
        nogil=True, error_model="numpy", fastmath={"contract"}
    )
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written to
        return numba.njit(**options)(function)
