"""The options of an RSA, checked before any data are read."""

from dataclasses import dataclass
from typing import Any

from ...utils.messages import warn_unused
from ...utils.types import Distance, RandomFactors, SimilarityMethod
from ...utils.validation import check_literals, check_option
from ..patterns.space import PatternOptions


@dataclass(frozen=True, kw_only=True)
class SimilarityOptions:
    """Which distances are compared with the models, and how."""

    condition: Any
    distance: Distance
    method: SimilarityMethod
    partial: bool
    differences: bool
    random: RandomFactors
    blocks: Any
    patterns: PatternOptions

    def __post_init__(self) -> None:
        check_literals(self)
        for name in "partial", "differences":
            check_option(name, getattr(self, name), (False, True))
        if self.distance == "precomputed" and (
            self.condition is not None or self.patterns.kind != "all"
        ):
            raise ValueError(
                'With distance="precomputed", X holds matrices and no trials. Pass '
                "condition=None, and neither roi nor searchlight."
            )
        if self.blocks is not None and self.distance != "crossnobis":
            shown = self.blocks if isinstance(self.blocks, str) else ...
            warn_unused("blocks", shown, "only the crossnobis distance has folds")

    @property
    def ranked(self) -> bool:
        """Whether the correlation is one of ranks."""
        return self.method == "spearman"
