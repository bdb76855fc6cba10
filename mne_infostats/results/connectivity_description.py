"""What a test of one subject's connectivity did. See `description.py` for the rules."""

from dataclasses import dataclass
from typing import Any, Literal

from ..utils.connectivity_types import Surrogate
from ..utils.validation import gather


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
class ConnectivityMethod:
    """A test of one subject's connectivity."""

    measure: str
    estimator: str | None = None
    model: dict[str, Any] | None = None
    resampling: Literal["surrogate", "bootstrap", "permutation"] | None = None
    surrogate: Surrogate | None = None
    baseline: list[float | None] | None = None
    n_samples: int | None = None
