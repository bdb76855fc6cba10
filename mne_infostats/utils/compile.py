"""The one way in which kernels are compiled.

Compiling costs a first call seconds, most of all for what Numba builds from NumPy: making
arrays, indexing by arrays, and arithmetic on whole ones. So the kernels that every test
needs get their arrays from the caller, and use plain loops.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, cast

import numba
from numba.core import event

ARITHMETIC: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},
}
"""These options let loops and sums vectorise. NaN and inf keep their meaning."""

_kernels: list[Any] = []


def kernel(function: Callable[..., Any], inner: bool = False) -> Callable[..., Any]:
    """Compile a function that runs without the GIL, and cache it on disk."""
    compiled = cast(Any, numba.njit)(
        nogil=True,
        **ARITHMETIC,
        no_cfunc_wrapper=True,
        no_cpython_wrapper=inner,
    )(function)
    # No folder can be written to, or a later Numba has changed its cache's parts.
    with suppress(RuntimeError, OSError, ImportError, AttributeError):
        from .kernel_cache import KernelCache

        compiled._cache = KernelCache(function)
    _kernels.append(compiled)
    return compiled


inner_kernel = partial(kernel, inner=True)
"""A kernel that only other kernels call. It compiles sooner, and Python must not call it."""


def n_compiled() -> int:
    """Count the forms of all kernels that this process has compiled or loaded."""
    return sum(len(getattr(each, "signatures", ())) for each in _kernels)


class _Announcer(event.Listener):
    """Numba calls it whenever it compiles, but not when it loads from the cache."""

    def on_start(self, compiling: Any) -> None:
        if compiling.data["dispatcher"] in _kernels:
            _announce_once()

    def on_end(self, compiling: Any) -> None:
        pass


@cache
def _announce_once() -> None:
    logging.getLogger("mne").info(
        "Compiling for this machine, which takes some seconds. It happens once: later "
        "runs load the code from a cache."
    )


event.register("numba:compile", _Announcer())
