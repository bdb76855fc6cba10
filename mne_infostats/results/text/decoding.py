"""What a test of decoding did, and the sentences that say so."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...inputs.space.layout import SOURCE_KINDS, Layout
from ..description import Description, SubjectSample
from ..method import Method
from .references import Reference, Sentence
from .second_stage import StageUsed
from .subjects import Names, exchange_sentence, named, replicates, subjects_of
from .wording import count_range, quoted

_KING = Reference("King JR, Dehaene S (2014). Trends Cogn Sci 18, 203-210.")
_LEDOIT = Reference("Ledoit O, Wolf M (2004). J Multivar Anal 88, 365-411.")
_MOST_LEVELS = 12


@dataclass(frozen=True, kw_only=True)
class FoldsUsed:
    """How trials were held out."""

    cv: int | str
    n_folds: list[int] | None
    """Each subject's; None if one decoder was trained and tested on separate trials."""
    held_out: str
    """``"trials"``, ``"blocks"`` or ``"items"``."""
    blocks: Names
    items: Names

    def sentence(self) -> str:
        """Say how the score was cross-validated."""
        if self.n_folds is None:
            return ""
        units = "whole stimuli" if self.held_out == "items" else "trials"
        if self.held_out == "blocks":
            units = f"whole levels of {named(self.blocks, 'a blocking factor')}"
        how = f", made by {self.cv}" if isinstance(self.cv, str) else ""
        folds = f"{count_range(self.n_folds)} folds"
        return f"Scores were averaged over {folds} of {units} that were held out{how}."


@dataclass(frozen=True, kw_only=True)
class DecodingMethod(Method):
    """A test of decoding."""

    y: str
    y_levels: list[Any] | None
    """The classes in sorted order; None for a continuous y."""
    generalize: bool
    searchlight: bool | float
    pattern_sizes: list[int]
    """The fewest and the most channels of a decoder."""
    train: str | None
    test_trials: str | None
    """The option ``test``, whose own name is the key of the function's."""
    folds: FoldsUsed
    n_nulls: int
    stage: StageUsed

    tests = ("decoding_cluster_test",)
    sample_type = SubjectSample

    @property
    def pattern_names(self) -> list[str]:
        levels = self.y_levels
        if not levels:
            return [f"change per unit of {'y' if self.y == 'array' else self.y}"]
        if len(levels) == 2:
            return [f"{_spelled(levels[1])} - {_spelled(levels[0])}"]
        return [f"{_spelled(level)} - mean" for level in levels]

    def question(self, layout: Layout, description: Description) -> str:
        name = self.effect_phrase(description.quantities.effect_name or "score")
        across = ", from one condition to another" if self.train else ""
        return f"whether {self._target} could be decoded{across} ({name})"

    def claim(self, description: Description) -> str:
        return self.stage.claim(subjects_of(description).n_subjects)

    def describe(self, layout: Layout, family: Sequence[Description]) -> list[Sentence]:
        sample = subjects_of(family[0])
        group = (
            self.stage.statistic(replicates(sample)) if sample.n_subjects > 1 else []
        )
        return [
            *self._decoder(layout, sample),
            *self._trained_and_tested(),
            self.folds.sentence(),
            self._score(),
            *group,
            *self._null(sample),
            *self.stage.stages(),
        ]

    @property
    def _target(self) -> str:
        if self.y == "events":
            return "the type of event"
        return named(self.y, "the predictor")

    def _decoder(self, layout: Layout, sample: SubjectSample) -> list[Sentence]:
        levels, kind, model = self.y_levels, "continuous", "a ridge regression"
        if levels:
            kind = quoted(map(_spelled, levels))
            kind = kind if len(levels) <= _MOST_LEVELS else f"{len(levels)} classes"
            model = "a linear discriminant"
        return [
            f"At each point we decoded {self._target} ({kind}) from "
            f"{self._signals(layout, sample)}, with {model}. The signals were standardised, "
            "and their total covariance was shrunk (Ledoit and Wolf, 2004), both on the "
            "training trials alone.",
            _LEDOIT,
        ]

    def _signals(self, layout: Layout, sample: SubjectSample) -> str:
        noun = (
            "source" if (layout.signals or layout).kind in SOURCE_KINDS else "channel"
        )
        sizes = f"{count_range(self.pattern_sizes)} {noun}s"
        if self.searchlight is True:
            return f"a searchlight of each {noun} and its neighbours ({sizes})"
        if self.searchlight:
            return f"a searchlight with a radius of {1e3 * self.searchlight:g} mm ({sizes})"
        if sample.roi is not None:
            return f"each region's {noun}s together"
        return f"all {noun}s together ({sizes})"

    def _trained_and_tested(self) -> list[Sentence]:
        sentences: list[Sentence] = []
        if self.train:
            sentences.append(
                f"Decoders were trained on the trials with {quoted([self.train])}, and tested "
                f"on those with {quoted([self.test_trials])}."
            )
        if self.generalize:
            sentences += [
                "Each time's decoder was tested at all times (King and Dehaene, 2014).",
                _KING,
            ]
        return sentences

    def _score(self) -> str:
        if not self.y_levels:
            return (
                "The score was the correlation of the predicted with the true values."
            )
        pairs = ", averaged over all pairs of classes" if len(self.y_levels) > 2 else ""
        return f"The score was the area under the ROC curve (AUC){pairs}."

    def _null(self, sample: SubjectSample) -> list[Sentence]:
        shuffled = exchange_sentence(sample, self.folds.blocks, "the labels were")
        if self.folds.items:
            shuffled = (
                "For the null, the labels of whole stimuli were shuffled, alike in subjects "
                "who shared them."
            )
        sentences: list[Sentence] = [
            shuffled,
            "They stayed within their folds." if self.folds.n_folds else "",
            "Every decoder was fitted anew to each shuffle.",
        ]
        if self.n_nulls > 1:
            both = ", and then both together" if self.n_nulls > 2 else ""
            sentences.append(
                f"The training and the test trials were shuffled in turn{both}, and each draw "
                "took the largest statistic, so an effect in only one of them does not count."
            )
        return sentences


def _spelled(level: Any) -> str:
    return level if isinstance(level, str) else f"{level:.15g}"
