"""What a test of a difference in information did, and the sentences that say so."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...inputs.space.layout import Layout
from ..description import Description, SubjectSample
from ..method import Method
from .adjustment import Adjustment
from .information import InformationMethod
from .references import Sentence
from .subjects import named, replicates, subjects_of


@dataclass(frozen=True, kw_only=True)
class DifferenceMethod(Method):
    """A test of a difference in information."""

    information: InformationMethod
    levels: list[Any]
    groups: list[int] | None
    """Each subject's position in `levels`, if groups were compared."""
    equalize: bool
    n_trials_used: list[int]
    condition: str | None = None
    """The column that holds the compared levels, if one was named."""

    tests = ("info_difference_test",)
    sample_type = SubjectSample
    distribution = "t"
    effect_is_skewed = True

    def direction(self, column: int = 0) -> str:
        return "“{}” − “{}”".format(*self.levels)

    @property
    def subject_groups(self) -> list[int] | None:
        return self.groups

    @property
    def subject_group_names(self) -> list[str] | None:
        return [str(self.levels[code]) for code in self.groups] if self.groups else None

    @property
    def adjustment(self) -> Adjustment:
        return self.information.adjustment

    @property
    def effect_is_eponym(self) -> bool:
        return self.information.effect_is_eponym

    def describe(self, layout: Layout, family: Sequence[Description]) -> list[Sentence]:
        sample = subjects_of(family[0])
        equalized = (
            "Trials were dropped at random to equalise the counts, leaving "
            f"{sum(self.n_trials_used):,}."
        )
        return [
            *self.information.measured(sample),
            equalized if self.equalize else "The counts of trials were not equalised.",
            self._compared(sample),
            f"The effect is {self.direction()}.",
        ]

    def _compared(self, sample: SubjectSample) -> str:
        first, second = self.levels
        if self.groups:
            return (
                f"The groups “{first}” ({self.groups.count(0)} subjects) and “{second}” "
                f"({self.groups.count(1)} subjects) were compared by Welch's t, with subjects "
                "permuted between the groups for the null."
            )
        column = f" of {named(self.condition, 'the trials')}" if self.condition else ""
        return (
            f"The conditions “{first}” and “{second}”{column} were compared across "
            f"{replicates(sample)} by a paired t, with signs flipped for the null."
        )
