"""What a regression did, and the sentences that say so."""

from dataclasses import dataclass

from ...utils.types import Coding, Permute

_Names = str | list[str] | None


@dataclass(frozen=True, kw_only=True)
class RegressionMethod:
    """A test of a term of a linear model."""

    formula: str
    term: str | list[str]
    columns: list[str]
    permute: Permute
    blocks: _Names
    flips: bool
    coding: Coding = None
    items: _Names = None
    n_items: int | None = None
    between: list[str] | None = None
    """The columns by which the subjects' betas were modelled, if not by their mean."""
    between_terms: list[str] | None = None
    """The terms to which the columns of `between` belong."""
    column_meanings: list[str] | None = None
    """For each of `columns`, what its beta subtracts from what."""
    last_level_meaning: str | None = None
    """For a sum-coded factor, the contrast that is minus the sum of its betas."""
    adjusted_for: list[str] | None = None
    """The other predictors on which the term's betas depend, but for those of `held_at`."""
    held_at: dict[str, str] | None = None
    """For a simple effect, the value of each other predictor at which it holds."""
    adjusted_waveforms: bool | None = None
    """If there are other predictors or blocks: whether the waveforms allow for them."""
