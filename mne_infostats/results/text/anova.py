"""What a term of an analysis of variance did, and the sentences that say so."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class AnovaMethod:
    """One term of an analysis of variance."""

    formula: str
    term: str
    within: list[str]
    between: list[str]
    covariates: list[str]
    levels: dict[str, list[str]]
    df_effect: int
    cells: list[str]
    """The combinations of the term's levels, whose means the result keeps."""
