"""What a contrast of a factor's levels did, and the sentences that say so."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

from ...inputs.space.layout import Layout
from ..description import Description, SubjectSample
from ..method import Method
from .adjustment import Adjustment, at_levels
from .anova import FLIPPED_RESIDUALS, Factorial
from .references import Reference, Sentence
from .subjects import region_sentence, subjects_of
from .wording import number

_MACKINNON = Reference("MacKinnon JG, White H (1985). J Econom 29, 305-325.")


@dataclass(frozen=True, kw_only=True)
class PosthocMethod(Factorial, Method):
    """One contrast in the model of an analysis of variance."""

    factor: str
    contrast: str
    weights: dict[str, float]
    """The weight of each level that has one."""
    planned: bool
    """Whether the user gave the weights."""
    held_at: dict[str, str] | None = None
    """For a simple effect, the level of the other factor."""

    tests = ("posthoc_cluster_test",)
    sample_type = SubjectSample
    distribution = "t"
    in_signal_units = True
    has_robust_error = True
    row_noun = "observation"
    member_noun = "contrast"

    @property
    def adjustment(self) -> Adjustment:
        return Adjustment(self.covariates)

    @property
    def all_levels(self) -> list[str]:
        return self.levels[self.factor]

    @property
    def compared_groups(self) -> list[str] | None:
        cells = [{self.factor: level, **(self.held_at or {})} for level in self.weights]
        names = [[v for f, v in cell.items() if f in self.between] for cell in cells]
        return list(map("/".join, names)) if names[0] else None

    @property
    def selection_note(self) -> str:
        return at_levels(self.held_at)

    def direction(self, column: int = 0) -> str:
        return " ".join(self.direction_lines())

    def direction_lines(self, column: int = 0) -> list[str]:
        return list(filter(None, [self._weighted_sum(), at_levels(self.held_at)]))

    def _weighted_sum(self) -> str:
        """Write the weights as in 0.5 × “a” + 0.5 × “b” − “c”, the positive ones first."""
        text = ""
        for level, weight in sorted(self.weights.items(), key=lambda item: item[1] < 0):
            sign = "" if not text else " − " if weight < 0 else " + "
            times = "" if abs(weight) == 1 else f"{number(abs(weight))} × "
            text += f"{sign}{times}“{level}”"
        return text

    def question(self, layout: Layout, description: Description) -> str:
        if self.planned:
            return f"the contrast “{self.contrast}” ({self.direction()})"
        return f"the contrast {self.direction()}"

    def describe(self, layout: Layout, family: Sequence[Description]) -> list[Sentence]:
        sample = subjects_of(family[0])
        listed = "; ".join(
            cast(PosthocMethod, one.method).direction() for one in family
        )
        noun = "contrasts" if len(family) > 1 else "contrast"
        others = set(self.levels) - {self.factor, *(self.held_at or ())}
        return [
            f"At each point we fitted the model of {self.analysis(sample)}.",
            region_sentence(sample),
            f"We tested the {noun} of “{self.factor}” {listed}.",
            "The levels of the other factors counted alike." if others else "",
            *self._statistic(),
            FLIPPED_RESIDUALS.format(tested="contrast"),
        ]

    def _statistic(self) -> list[Sentence]:
        if not (self.between or self.covariates):
            return ["The statistic was the t of the subjects' own contrasts."]
        return [
            "The statistic was a t whose error allows for unequal variances (HC2; MacKinnon "
            "and White, 1985), with Satterthwaite's degrees of freedom.",
            _MACKINNON,
        ]
