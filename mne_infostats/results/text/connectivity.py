"""What a test of one subject's connectivity did, and the sentences that say so."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, cast

from ...inputs.space.layout import Layout
from ...utils.connectivity_types import Surrogate
from ...utils.validation import gather
from ..description import Description, ObservationSample
from ..method import Method
from .data import connectivity_name
from .references import BENJAMINI_1995, Reference, Sentence

_HAUFE = Reference(
    "Haufe S, Nikulin VV, Müller KR, Nolte G (2013). NeuroImage 64, 120-133."
)
_ANALYTIC_NULLS = {
    "pdc": (
        "Schelter et al., 2005",
        "Schelter B et al. (2005). J Neurosci Methods 152, 210-219.",
    ),
    "dtf": ("Eichler, 2006", "Eichler M (2006). Biol Cybern 94, 469-482."),
    "rpdc": (
        "Schelter et al., 2009",
        "Schelter B, Timmer J, Eichler M (2009). J Neurosci Methods 179, 121-130.",
    ),
}
_SURROGATES = {
    "trials": "each signal's trials were shuffled",
    "phase": "each signal's phases were randomised",
    "shift": "each signal was rotated in time",
}
_DIRECTIONS = {
    "bootstrap": "each window − the baseline",
    "permutation": "the first condition − the second",
}


@dataclass(frozen=True, kw_only=True)
class VARFit:
    """How a VAR model was fitted: the keys of ``VARModel.params``."""

    order: int | None = None
    window: float | None = None
    solver: str | None = None
    remove_evoked: Any = None
    n_trials: int | None = None

    @classmethod
    def of(cls, params: dict[str, Any]) -> "VARFit":
        """Read them; a model that the user built may have none."""
        return gather(cls, params)


@dataclass(frozen=True, kw_only=True)
class ConnectivityMethod(Method):
    """A test of one subject's connectivity."""

    measure: str
    estimator: str | None = None
    model: dict[str, Any] | None = None
    resampling: Literal["surrogate", "bootstrap", "permutation"] | None = None
    """Against independence, a baseline or another condition; None if it is analytic."""
    surrogate: Surrogate | None = None
    baseline: list[float | None] | None = None
    n_samples: int | None = None

    tests = ("surrogate_test", "baseline_test", "condition_test", "analytic_test")
    sample_type = ObservationSample
    input_noun = "time courses"

    def direction(self, column: int = 0) -> str:
        return _DIRECTIONS.get(self.resampling or "", "")

    @property
    def wald_samples(self) -> int | None:
        return self.n_samples

    @property
    def draw_noun(self) -> str | None:
        return self.resampling

    @property
    def effect_is_eponym(self) -> bool:
        return self.measure in ("gc", "ggc", "covgc", "pearson")

    def describe(self, layout: Layout, family: Sequence[Description]) -> list[Sentence]:
        sizes = cast(ObservationSample, family[0].sample).n_observations
        estimate = (
            f"Connectivity ({connectivity_name(self.measure)}) was estimated "
            f"{self._source()} on {' and '.join(map(str, sizes))} trials."
        )
        if self.resampling is None:
            return [estimate, *self._analytic_null()]
        standardized = "Magnitudes were standardised for each edge and frequency."
        return [estimate, *self._resampled_null(), standardized]

    def _source(self) -> str:
        if not self.model:
            return f"with {self.estimator}"
        fit = VARFit.of(self.model)
        source = f"from VAR models of order {fit.order} (solver: {fit.solver})"
        if fit.window:
            source += f" in windows of {fit.window} s"
        return f"{source}, without the evoked response" if fit.remove_evoked else source

    def _analytic_null(self) -> list[Sentence]:
        citation, entry = _ANALYTIC_NULLS[self.measure]
        return [
            f"Each value was compared with its asymptotic null distribution ({citation}), and "
            "the false discovery rate was controlled over all of them (Benjamini and "
            "Hochberg, 1995).",
            Reference(entry),
            BENJAMINI_1995,
        ]

    def _resampled_null(self) -> list[Sentence]:
        if self.surrogate == "reverse":
            return [
                "It was compared with surrogates in which random trials were reversed in "
                "time about the evoked response, all signals together (after Haufe et al., "
                "2013); the null hypothesis is that no signal leads or lags another, which "
                "volume conduction leaves true.",
                _HAUFE,
            ]
        if self.surrogate:
            return [
                f"It was compared with surrogates in which {_SURROGATES[self.surrogate]}; "
                "the null hypothesis is that all signals are independent."
            ]
        if self.baseline:
            edges = zip(self.baseline, ("the start", "the end"), strict=True)
            start, stop = (edge if at is None else f"{at:g} s" for at, edge in edges)
            return [
                f"Its change (each window − the baseline, {start} to {stop}) was compared "
                "with a centred bootstrap of trials."
            ]
        return [
            f"The difference ({self.direction()}) was compared with that after permuting "
            "trials between them."
        ]
