"""Whether signals share sources at lag 0, which a null of independence takes for links."""

from collections.abc import Sequence

import numpy as np

from ...connectivity.measures.var.mixing import mixed_correlations
from ...inputs.recordings.container_methods import look_up
from ...results.checks import Check
from ..advice import failure, using

_NAME = "volume conduction"
_UNMIXED = "The tested signals show no mixing at lag 0."
_DANGER = (
    "Volume conduction, a common reference and leakage between sources all do that, and "
    "this test then finds links where there are none."
)


def check_volume_conduction(
    data: np.ndarray,
    names: Sequence[str],
    edges: Sequence[tuple[str, str]],
    method: str,
) -> Check | None:
    """Fail if the ends of a tested edge look mixed; `data` is (n_trials, n, n_times)."""
    measure = look_up(method)
    if measure.sees == "lag":
        return None
    r = mixed_correlations(data, bool(measure.directed))
    if r is None:
        return None
    place = {name: k for k, name in enumerate(names)}
    if all(node in place for edge in edges for node in edge):  # an estimator may rename
        r = _at_edges(
            r, *np.array([[place[node] for node in edge] for edge in edges]).T
        )
    if not r.any():
        return Check.ok(_NAME, _UNMIXED)
    first, second = np.unravel_index(np.abs(r).argmax(), r.shape)
    lagged = "That needs a measure of lagged coupling, such as imcoh or covgc."
    return failure(
        _NAME,
        f"{names[first]} and {names[second]} are correlated at lag 0 beyond what the past "
        f"explains (r = {r[first, second]:.2f}). {_DANGER}",
        using(
            "surrogate_test", "{}, whose null allows for mixing.", surrogate="reverse"
        ),
        remark=lagged if measure.sees == "zero lag" else "",
    )


def check_subjects_volume_conduction(
    subjects: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]],
) -> Check | None:
    """Fail if a tested edge looks mixed in most of some (trials, seeds, targets)."""
    largest = [
        np.abs(_at_edges(r, seeds, targets)).max()
        for data, seeds, targets in subjects
        if (r := mixed_correlations(data, True)) is not None
    ]
    if not largest:
        return None
    if 2 * np.count_nonzero(largest) < len(largest):
        return Check.ok(_NAME, _UNMIXED)
    return failure(
        _NAME,
        "Senders and receivers are correlated at lag 0 beyond what the past explains (up "
        f"to r = {max(largest):.2f}). {_DANGER}",
        using(
            "surrogate_test",
            "Test signals that do not mix, or for each subject's flow {}, "
            "whose null allows for mixing.",
            surrogate="reverse",
        ),
    )


def _at_edges(r: np.ndarray, seeds: np.ndarray, targets: np.ndarray) -> np.ndarray:
    masked = np.zeros_like(r)
    masked[seeds, targets] = r[seeds, targets]
    return masked
