"""What a regression did, and the sentences that say so."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...inputs.space.layout import Layout
from ...utils.types import Coding, Permute
from ..description import Description, SubjectSample
from ..method import Method
from .adjustment import Adjustment
from .references import Reference, Sentence
from .subjects import (
    Names,
    covariate_names,
    exchange_sentence,
    name_list,
    named,
    region_sentence,
    replicates,
    subjects_of,
)
from .wording import Unit, joined, quoted

_FREEDMAN = Reference("Freedman D, Lane D (1983). J Bus Econ Stat 1, 292-298.")


def per_unit(unit: str) -> str:
    """Return the unit of a slope, if the signal's is known."""
    return unit and f"{unit} per unit"


@dataclass(frozen=True, kw_only=True)
class RegressionMethod(Method):
    """A test of a term of a linear model."""

    formula: str
    term: str | list[str]
    columns: list[str]
    column_meanings: list[str]
    """For each of `columns`, what its beta subtracts from what."""
    column_lines: list[list[str]]
    """Each of those meanings, as the lines of a figure's label."""
    column_is_slope: list[bool]
    """Whether each beta is per unit of a number, unlike a mean or a difference of means."""
    permute: Permute
    blocks: Names
    flips: bool
    coding: Coding = None
    items: Names = None
    n_items: int | None = None
    between: list[str] | None = None
    """The columns by which the subjects' betas were modelled, if not by their mean."""
    between_terms: list[str] | None = None
    """The terms to which the columns of `between` belong."""
    last_level_meaning: str | None = None
    """For a sum-coded factor, the contrast that is minus the sum of its betas."""
    adjusted_for: list[str] | None = None
    """The other predictors on which the term's betas depend, but for those of `held_at`."""
    held_at: dict[str, str] | None = None
    """For a simple effect, the value of each other predictor at which it holds."""
    adjusted_waveforms: bool | None = None
    """If there are other predictors or blocks: whether the waveforms allow for them."""

    tests = ("regression_cluster_test",)
    sample_type = SubjectSample
    in_signal_units = True

    def __post_init__(self) -> None:
        about_columns = self.column_meanings, self.column_lines, self.column_is_slope
        if any(len(values) != len(self.columns) for values in about_columns):
            raise ValueError("its columns do not add up")

    @property
    def effect_columns(self) -> list[str]:
        return self.columns

    def effect_unit(
        self, layout: Layout, recorded: str, kind: str, column: int = 0
    ) -> Unit:
        if recorded != per_unit(layout.unit):  # the user has relabelled it
            return super().effect_unit(layout, recorded, kind)
        unit = super().effect_unit(layout, layout.unit, kind)
        is_slope = self.column_is_slope[column]
        return unit._replace(name=per_unit(unit.name)) if is_slope else unit

    def direction(self, column: int = 0) -> str:
        return self.column_meanings[column]

    def direction_lines(self, column: int = 0) -> list[str]:
        return self.column_lines[column]

    @property
    def implied_direction(self) -> str | None:
        return self.last_level_meaning

    @property
    def adjustment(self) -> Adjustment:
        names = [*(self.adjusted_for or ()), *covariate_names(self.blocks, "blocks")]
        return Adjustment(names, self.held_at, bool(self.adjusted_waveforms))

    @property
    def error_is_of_subjects(self) -> bool:
        return self.items is None

    @property
    def distribution(self) -> str:
        return "t" if len(self.columns) == 1 else "F"

    @property
    def numerator_df(self) -> int | None:
        return len(self.columns) if len(self.columns) > 1 else None

    def question(self, layout: Layout, description: Description) -> str:
        terms = name_list(self.term)
        return f"the {'terms' if len(terms) > 1 else 'term'} {quoted(terms)}"

    def describe(self, layout: Layout, family: Sequence[Description]) -> list[Sentence]:
        sample = subjects_of(family[0])
        together = " together" if isinstance(self.term, list) else ""
        effects = "effects are" if len(self.columns) > 1 else "effect is"
        blocks = named(self.blocks, "a blocking factor") if self.blocks else ""
        return [
            f"At each point we fitted the linear model “{self.formula}” and tested the "
            f"term {named(self.term, 'array')}{together}.",
            self._coding(),
            f"The {effects} {joined(self.column_meanings)}.",
            region_sentence(sample),
            f"Each level of {blocks} had an intercept." if blocks else "",
            *(self._across_subjects(sample) or self._across_trials(sample)),
        ]

    def _coding(self) -> str:
        if self.coding == "sum":
            return "Factors were sum-coded and numbers were centred."
        if set("*:/").isdisjoint(self.formula):
            return ""
        return (
            "Factors were treatment-coded unless the formula says otherwise, so a term that "
            "lies within an interaction is its effect where the other predictors are at their "
            "reference level or 0."
        )

    def _across_subjects(self, sample: SubjectSample) -> list[Sentence]:
        """Say how the subjects' betas were tested; nothing if trials were pooled."""
        betas = f"The coefficients of {replicates(sample)} were"
        if self.items:
            return [
                f"{betas} tested against the variance of both subjects and {self.n_items} "
                f"items ({named(self.items, 'the stimuli')}). For the null, each subject's and "
                "each item's share of the estimate got a random sign."
            ]
        if self.between:
            return [
                f"{betas} modelled by {quoted(self.between_terms or self.between)}, and "
                f"tested by {self.distribution}. For the null, each subject's residual "
                "without the term got a random sign."
            ]
        if sample.inference != "rfx":
            return []
        statistic = "a one-sample t" if len(self.columns) == 1 else "Hotelling's T²"
        return [
            f"{betas} tested by {statistic} (random effects), with the signs of whole "
            "subjects flipped for the null."
        ]

    def _across_trials(self, sample: SubjectSample) -> list[Sentence]:
        each = "" if sample.exchange == "pooled" else ", with an intercept for each"
        pooled = (
            f"The trials of {replicates(sample)} were taken together (fixed effects)"
        )
        robust = (
            ", with robust standard errors (HC3)" if self.permute == "signs" else ""
        )
        sentences: list[Sentence] = [
            f"{pooled}{each}." if sample.inference == "ffx" else "",
            f"The statistic was {self.distribution}{robust}.",
        ]
        what = "the term's columns were"
        if self.permute != "predictor":
            what = "the reduced model's residuals (Freedman and Lane, 1983) were"
            sentences.append(_FREEDMAN)
        if self.flips:
            return [*sentences, f"For the null, {what} given random signs."]
        return [*sentences, exchange_sentence(sample, self.blocks, what)]
