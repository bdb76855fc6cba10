"""What a term of an analysis of variance did, and the sentences that say so."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import cast

from ...inputs.predictors.term_names import factors_of, in_words
from ...inputs.space.layout import Layout
from ...utils.messages import plural
from ..description import Description, SubjectSample
from ..method import Method
from .adjustment import Adjustment
from .references import Sentence
from .subjects import named, region_sentence, subjects_of
from .wording import joined

FLIPPED_RESIDUALS = (
    "For the null, each subject's residuals under the model without the {tested} were "
    "divided by the square root of one minus their leverage, and given one random sign."
)


@dataclass(frozen=True, kw_only=True)
class Factorial:
    """The model of an analysis of variance, which its terms and its contrasts share."""

    formula: str
    within: list[str]
    between: list[str]
    covariates: list[str]
    levels: dict[str, list[str]]

    def analysis(self, sample: SubjectSample) -> str:
        """Name the analysis, with its data and the roles of its factors."""
        units = plural(sample.n_subjects, "subject")
        if sample.n_subjects == 1:
            units = plural(sum(sample.n_trials), "observation")
        return (
            f"the analysis of variance “{self.formula}” on the cell means of {units}, with "
            f"{self._roles()}"
        )

    def _roles(self) -> str:
        roles = [
            joined(f"“{name}” ({', '.join(self.levels[name])})" for name in names)
            + f" {kind} subjects"
            for kind, names in (("within", self.within), ("between", self.between))
            if names
        ]
        if self.covariates:
            roles.append(f"{named(self.covariates, 'others')} as centred covariates")
        return ", ".join(roles)


@dataclass(frozen=True, kw_only=True)
class AnovaMethod(Factorial, Method):
    """One term of an analysis of variance."""

    term: str
    df_effect: int
    cells: list[str]
    """The combinations of the term's levels, whose means the result holds."""

    tests = ("anova_cluster_test",)
    sample_type = SubjectSample
    distribution = "F"
    effect_is_eta_squared = True
    row_noun = "observation"  # it is as often given a subject's averages as its trials
    member_noun = "term"

    @property
    def cell_names(self) -> list[str]:
        return self.cells

    def cell_name(self, group: str, condition: str) -> str:
        factors = [name for name in self._factors if name in self.levels]
        for cell in product(*(self.levels[name] for name in factors)):
            parts = [
                "/".join(v for f, v in zip(factors, cell, strict=True) if f in kind)
                for kind in (self.between, self.within)
            ]
            if parts == [group, condition]:
                return "/".join(cell)
        return super().cell_name(group, condition)

    @property
    def numerator_df(self) -> int:
        return self.df_effect

    @property
    def slope_name(self) -> str:
        return " × ".join(
            f"“{name}”" for name in self._factors if name in self.covariates
        )

    @property
    def member_title(self) -> str:
        return in_words(" × ".join(self._factors))

    @property
    def _factors(self) -> list[str]:
        names = {*self.within, *self.between, *self.covariates}
        factors: list[str] = []
        # A colon in the term may be part of a column's name.
        for part in factors_of(self.term):
            if factors and factors[-1] not in names:
                part = f"{factors.pop()}:{part}"
            factors.append(part)
        return factors

    @property
    def adjustment(self) -> Adjustment:
        own = [self.term, *factors_of(self.term)]
        return Adjustment([name for name in self.covariates if name not in own])

    def question(self, layout: Layout, description: Description) -> str:
        return f"the term “{self.term}”"

    def describe(self, layout: Layout, family: Sequence[Description]) -> list[Sentence]:
        sample, several = subjects_of(family[0]), len(family) > 1
        return [
            f"At each point we ran {self.analysis(sample)}.",
            region_sentence(sample),
            f"With type III sums of squares we tested the {'terms' if several else 'term'} "
            f"{'; '.join(map(_term_with_df, family))}.",
            "The p-values were not corrected for the number of terms."
            if several and not family[0].family
            else "",
            FLIPPED_RESIDUALS.format(tested="term"),
        ]


def _term_with_df(description: Description) -> str:
    term = cast(AnovaMethod, description.method)
    return f"“{term.term}”, F({term.df_effect}, {description.quantities.df})"
