"""What a test of a difference in information did, and the sentences that say so."""

from dataclasses import dataclass
from typing import Any

from .information import InformationMethod


@dataclass(frozen=True, kw_only=True)
class DifferenceMethod:
    """A test of a difference in information."""

    information: InformationMethod
    levels: list[Any]
    groups: list[int] | None
    """Each subject's position in `levels`, if groups were compared."""
    equalize: bool
    n_trials_used: list[int]
    condition: str | None = None
    """The column that holds the compared levels, if one was named."""
