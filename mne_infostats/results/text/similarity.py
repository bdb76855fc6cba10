"""What a representational similarity analysis did, and the sentences that say so."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, cast

from ...inputs.space.layout import Layout
from ...utils.types import Distance, RandomFactors, SimilarityMethod
from ..description import Description, SubjectSample
from ..method import Method
from .references import Reference, Sentence
from .subjects import Names, named
from .wording import count_range, quoted

_KRIEGESKORTE = Reference(
    "Kriegeskorte N, Mur M, Bandettini P (2008). Front Syst Neurosci 2, 4."
)
_NILI = Reference("Nili H et al. (2014). PLoS Comput Biol 10, e1003553.")
_WALTHER = Reference("Walther A et al. (2016). NeuroImage 137, 188-200.")
_DISTANCES = {
    "crossnobis": "cross-validated Mahalanobis distance (Walther et al., 2016)",
    "correlation": "correlation distance (1 − r) of the mean patterns",
    "euclidean": "squared Euclidean distance of the mean patterns",
}


@dataclass(frozen=True, kw_only=True)
class RsaMethod(Method):
    """One model of an RSA, or the difference of two."""

    compared: list[str]
    """This result's model, or the two of which it is the first less the second."""
    models: list[str]
    condition_levels: list[str]
    n_pairs: list[int]
    """The pairs of conditions that counted in each subject."""
    distance: Distance
    method: SimilarityMethod
    partial: bool
    differences: bool
    random: RandomFactors
    n_relabellings: int | None = None
    blocks: Names = None
    n_folds: list[int] | None = None
    pattern: Literal["all", "regions", "searchlight"]
    radius: float | None = None

    tests = ("rsa_cluster_test",)
    sample_type = SubjectSample

    @property
    def n_conditions(self) -> int:
        return len(self.condition_levels)

    @property
    def is_under_ceiling(self) -> bool:
        return not self.partial

    @property
    def member_noun(self) -> str:
        return "comparison" if self.differences else "model"

    @property
    def member_title(self) -> str:
        return " − ".join(self.compared)

    @property
    def effect_is_eponym(self) -> bool:
        return len(self.compared) == 1

    @property
    def input_noun(self) -> str | None:
        return "matrices of dissimilarities" if self.distance == "precomputed" else None

    @property
    def distribution(self) -> str:
        return "empirical" if self.random == "conditions" else "t"

    @property
    def error_is_of_subjects(self) -> bool:
        return self.random != "conditions"

    def direction(self, column: int = 0) -> str:
        names = [f"“{name}”" for name in self.compared]
        return " − ".join(names) if len(names) > 1 else ""

    def question(self, layout: Layout, description: Description) -> str:
        given = ", given the other models" if self.partial else ""
        if len(self.compared) > 1:
            return (
                f"whether the models {quoted(self.compared)} differ in their fit{given}"
            )
        return f"whether the distances follow the model {quoted(self.compared)}{given}"

    def describe(self, layout: Layout, family: Sequence[Description]) -> list[Sentence]:
        n_subjects = cast(SubjectSample, family[0].sample).n_subjects
        return [
            *self._distances(layout),
            *self._comparison(family),
            self._null(n_subjects),
            *(self._ceiling() if n_subjects > 1 else []),
        ]

    def _distances(self, layout: Layout) -> list[Sentence]:
        conditions = f"{self.n_conditions} conditions"
        if self.distance == "precomputed":
            return [f"Each matrix held our own distances between {conditions}."]
        reach = f"all within {self.radius:g} m" if self.radius else "its neighbours"
        pattern = {
            "all": "the values of all channels",
            "regions": "the values of a region's channels",
            "searchlight": f"the values at a point in space and at {reach}",
        }[self.pattern]
        sentences: list[Sentence] = [
            f"A pattern was {pattern}. Between each two of {conditions} we took the "
            f"{_DISTANCES[self.distance]}."
        ]
        if not self.n_folds:
            return sentences
        folds = "consecutive parts of each condition's trials"
        if self.blocks:
            folds = f"the levels of {named(self.blocks, 'a blocking factor')}"
        over_time = (
            ", averaged over up to 20 of the tested times"
            if "time" in layout.dims
            else ""
        )
        return [
            *sentences,
            f"The {count_range(self.n_folds)} folds were {folds}. Patterns were whitened by "
            f"the shrunk covariance of all trials{over_time}, less any variance between "
            "conditions that far exceeded that of shuffled labels.",
            _WALTHER,
        ]

    def _comparison(self, family: Sequence[Description]) -> list[Sentence]:
        kind = "partial correlation" if self.partial else "correlation"
        models = f"the model {quoted(self.models)}"
        if len(self.models) > 1:
            given = ", given the others" if self.partial else ""
            if self.partial and self.method == "spearman":
                given = ", given the others' ranks and values"
            models = f"each of the models {quoted(self.models)}{given}"
        counts = [n for each in family for n in cast(RsaMethod, each.method).n_pairs]
        return [
            f"In each subject we took {self.method.capitalize()}'s {kind} between the "
            f"distances and {models}, over {count_range(counts)} pairs of conditions "
            "(representational similarity analysis; Kriegeskorte et al., 2008).",
            "We also tested the difference in that correlation between each two models. "
            "Models were tested for positive values, and differences for either sign."
            if self.differences
            else "",
            _KRIEGESKORTE,
        ]

    def _null(self, n_subjects: int) -> str:
        flips = (
            "The statistic was t across subjects, whose signs were flipped for the null"
        )
        if self.random == "subjects":
            return (
                f"{flips}, so the result holds for new subjects and these conditions."
            )
        if self.random == "both":
            return (
                f"{flips}. A second null had {self.n_relabellings:,} relabellings of the "
                "conditions, alike in all subjects. We report the larger of the two "
                "p-values, which holds for new subjects and new conditions."
            )
        if n_subjects == 1:
            return "For the null, the conditions were relabelled."
        return (
            "The statistic was the subjects' mean. For the null, the conditions were "
            "relabelled, alike in all subjects, so the result holds for these subjects alone."
        )

    def _ceiling(self) -> list[Sentence]:
        return [
            "The noise ceiling ran from the subjects' mean correlation with the average of "
            "the others to that with the average of all (Nili et al., 2014).",
            _NILI,
        ]
