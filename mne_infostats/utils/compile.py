"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba

_kernels: list[Any] = []


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that runs without the GIL, and cache it on disk."""
    # These let loops and sums vectorise. NaN and inf keep their meaning.
    options: dict[str, Any] = dict(
        nogil=True, error_model="numpy", fastmath={"contract", "reassoc"}
    )
    options["no_cfunc_wrapper"] = (
        True  # no C code calls a kernel, and it compiles sooner
    )
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written to
        compiled = numba.njit(**options)(function)
    _kernels.append(compiled)
    return compiled


def n_compiled() -> int:
    """Count the forms of all kernels that this process has compiled or loaded."""
    return sum(len(getattr(each, "signatures", ())) for each in _kernels)
