"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any], finite: bool = False) -> Callable[..., Any]:
    """Compile a function that runs without the GIL, and cache it on disk.

    Only a kernel that never sees NaN may be `finite`, which lets maxima vectorise.
    """
    liberties = {"contract", "reassoc"} | ({"nnan", "nsz"} if finite else set())
    options: dict[str, Any] = dict(nogil=True, error_model="numpy", fastmath=liberties)
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written to
        return numba.njit(**options)(function)
