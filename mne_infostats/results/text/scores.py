"""What a test of users' own scores did, and the sentences that say so."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...inputs.space.layout import Layout
from ..description import Description, SubjectSample
from ..method import Method
from .references import Sentence
from .second_stage import StageUsed
from .subjects import replicates, subjects_of


@dataclass(frozen=True, kw_only=True)
class ScoresMethod(Method):
    """A test of scores that were computed elsewhere. A subject's rows are its shuffles."""

    stage: StageUsed

    tests = ("scores_cluster_test",)
    sample_type = SubjectSample
    effect_is_skewed = True
    input_noun = "scores"
    row_noun = "shuffle"

    def question(self, layout: Layout, description: Description) -> str:
        return "whether the scores exceed those of shuffled labels"

    def describe(self, layout: Layout, family: Sequence[Description]) -> list[Sentence]:
        sample = subjects_of(family[0])
        given = (
            "Each score was computed beforehand, with true and with shuffled labels."
        )
        if sample.inference == "single":
            return [given, "The shuffled maps were the null."]
        return [given, *self.stage.statistic(replicates(sample)), *self.stage.stages()]

    def claim(self, description: Description) -> str:
        return self.stage.claim(subjects_of(description).n_subjects)

    def claim_title(self, description: Description) -> str:
        return self.stage.title(subjects_of(description).n_subjects)
