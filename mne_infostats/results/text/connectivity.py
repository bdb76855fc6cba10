"""The sentences of a methods paragraph about one subject's connectivity."""

from ..connectivity_description import ConnectivityMethod, VARFit
from ..description import Description, ObservationSample
from .data import connectivity_name

_SURROGATES = {
    "trials": "each signal's trials were shuffled",
    "phase": "each signal's phases were randomised",
    "shift": "each signal was rotated in time",
}
TRANSFER_ENTROPY = (
    "For each edge and time we measured transfer entropy across trials, on Gaussian "
    "copulas (Ince et al., 2017)."
)


def feature_null(first_null: str) -> str:
    """Add the second null of feature-specific transfer to the sentence about its first."""
    return (
        f"{first_null} For a second null, the sender was shuffled among trials alike in "
        "the predictor, and each draw took the larger statistic (Celotto et al., 2023)."
    )


def describe_connectivity(
    method: ConnectivityMethod, sample: ObservationSample, description: Description
) -> list[str]:
    """Say how connectivity was estimated, and what its null was."""
    if description.resampled is None:
        return [_estimate(method, sample), _analytic_null(method)]
    if method.surrogate == "reverse":
        null = (
            "It was compared with surrogates in which random trials were reversed in "
            "time about the evoked response, all signals together (after Haufe et al., "
            "2013); the null hypothesis is that no signal leads or lags another, which "
            "volume conduction leaves true."
        )
    elif method.surrogate:
        null = (
            f"It was compared with surrogates in which {_SURROGATES[method.surrogate]}; "
            "the null hypothesis is that all signals are independent."
        )
    elif method.baseline:
        start, stop = (
            edge if time is None else f"{time:g} s"
            for time, edge in zip(
                method.baseline, ("the start", "the end"), strict=True
            )
        )
        null = (
            f"Its change (each window − the baseline, {start} to {stop}) was compared with a "
            "centred bootstrap of trials."
        )
    else:
        null = (
            "The difference (the first condition − the second) was compared with that after "
            "permuting trials between them."
        )
    return [
        _estimate(method, sample),
        null,
        "Magnitudes were standardised for each edge and frequency.",
    ]


def _estimate(method: ConnectivityMethod, sample: ObservationSample) -> str:
    source = f"with {method.estimator}"
    if method.model:
        fit = VARFit.of(method.model)
        source = f"from VAR models of order {fit.order} (solver: {fit.solver})"
        source += f" in windows of {fit.window} s" * bool(fit.window)
        source += ", without the evoked response" * bool(fit.remove_evoked)
    trials = " and ".join(map(str, sample.n_observations))
    return (
        f"Connectivity ({connectivity_name(method.measure)}) was estimated {source} on "
        f"{trials} trials."
    )


def _analytic_null(method: ConnectivityMethod) -> str:
    source = {
        "pdc": "Schelter et al., 2005",
        "dtf": "Eichler, 2006",
        "rpdc": "Schelter et al., 2009",
    }
    return (
        "Each value was compared with its asymptotic null distribution "
        f"({source[method.measure]}), and the false discovery rate was controlled over "
        "all of them (Benjamini and Hochberg, 1995)."
    )
