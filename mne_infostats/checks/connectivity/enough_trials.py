"""Whether there are enough trials to resample."""

from ...results.checks import Check
from ...utils.messages import warn
from ..advice import changing, failure

_NAME = "number of trials"
_ADVISED = 30


def require_trials(n: int, minimum: int) -> None:
    """Refuse too few trials."""
    if n < minimum:
        raise ValueError(
            f"Resampling needs at least {minimum} trials here, got {n}. Cut long "
            "recordings into epochs."
        )


def check_bootstrap_trials(n: int) -> Check:
    """Fail if a bootstrap has too few trials to show their true spread."""
    if n >= _ADVISED:
        return Check.ok(_NAME, f"There are {n} trials to bootstrap.")
    return failure(
        _NAME,
        f"With {n} trials, fewer than {_ADVISED}, a bootstrap of connectivity is "
        "unreliable.",
        changing(
            "more trials", "Add trials, for example by joining conditions or sessions."
        ),
    )


def warn_of_low_power(n: int) -> None:
    """Warn of few trials in a permutation test, whose p-values stay valid."""
    if n < _ADVISED:
        warn(
            f"With {n} trials, fewer than {_ADVISED}, connectivity is noisy, and this test "
            "finds only large effects."
        )
