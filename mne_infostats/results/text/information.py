"""What a test of information did, and the sentences that say so."""

from dataclasses import dataclass
from typing import Any

_Names = str | list[str] | None


@dataclass(frozen=True, kw_only=True)
class MeasureUsed:
    """A measure of information, with the options that apply to it."""

    measure: str
    n_bins: int | None = None
    cv: int | str | None = None
    estimator: str | None = None
    function: str | None = None
    delays: list[float] | None = None


@dataclass(frozen=True, kw_only=True)
class PredictorsUsed:
    """The columns of y, z and blocks. Each is one value, or a list for several."""

    y: str | list[str]
    y_type: str | list[str]
    y_levels: Any
    z: _Names
    z_type: _Names
    z_levels: Any
    blocks: _Names


@dataclass(frozen=True, kw_only=True)
class InformationMethod:
    """A test of information."""

    measure_used: MeasureUsed
    scoring: str | None
    predictors: PredictorsUsed
    multivariate: bool
    combine_grads: bool
    senders_shuffled: bool | None = None
    """For transfer between signals: whether a null reordered the sender's trials."""
    baseline: list[float | None] | None = None
