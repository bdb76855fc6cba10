"""How much memory this process may use, and whether a job fits in it."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

_PROC = Path("/proc/self")
_LIMIT_FILES = {"cgroup2": "memory.max", "cgroup": "memory.limit_in_bytes"}


def memory_limit() -> int:
    """Return the most bytes that a job may take."""
    return _tightest()[0]


def describe_limit() -> str:
    """Say how much memory there is, and what sets that limit."""
    limit, source = _tightest()
    return f"{source} {limit / 1e9:,.1f} GB"


def check_memory(n_bytes: float, what: str, mend: str) -> None:
    """Refuse a job that needs more memory than it may take."""
    if n_bytes > memory_limit():
        raise ValueError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB of memory, and "
            f"{describe_limit()}. {mend}"
        )


def address_space() -> float:
    """Return the bytes that ``ulimit -v`` leaves. Mapped files count against it too."""
    return _left_by_ulimit("RLIMIT_AS", "vms")


def _tightest() -> tuple[int, str]:
    limit, source = min(
        _machine_limit(),
        (address_space(), "the limit of ulimit -v leaves"),
        (_left_by_ulimit("RLIMIT_DATA", "data"), "the limit of ulimit -d leaves"),
    )
    return int(limit), source


def _left_by_ulimit(name: str, counted: str) -> float:
    if sys.platform != "linux":  # Windows has no such limit, and macOS enforces none
        return float("inf")
    import resource

    limit = resource.getrlimit(getattr(resource, name))[0]
    if limit == resource.RLIM_INFINITY:
        return float("inf")
    # Libraries and threads take a large share of it before any data are read.
    return max(limit - getattr(psutil.Process().memory_info(), counted), 0)


@cache
def _machine_limit() -> tuple[float, str]:
    limits = [(psutil.virtual_memory().total, "this machine has")]
    with suppress(OSError, ValueError):  # only Linux has control groups
        for path in _cgroup_files():
            with suppress(OSError, ValueError):  # absent, or "max"
                limits.append((int(path.read_text()), "this job's cgroup allows"))
    return min(limits)


def _cgroup_files() -> Iterator[Path]:
    """Yield the limit files of our control group and of all groups above it.

    SLURM sets the limit on a job, and runs the process two groups further down.
    """
    groups = {}
    for line in (_PROC / "cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in (_PROC / "mountinfo").read_text(errors="replace").splitlines():
        mount, _, system = line.partition(" - ")
        kind, (root, folder) = system.partition(" ")[0], mount.split()[3:5]
        if kind in groups:
            # A container may see its own group as the root of the mount.
            own = groups[kind]
            parts = own.relative_to(root).parts if own.is_relative_to(root) else ()
            for depth in range(len(parts) + 1):
                yield Path(folder, *parts[:depth], _LIMIT_FILES[kind])
