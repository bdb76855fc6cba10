"""The factors of a formula, and the columns that their products make under each coding."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import formulaic
import numpy as np
import pandas as pd
from formulaic.parser.types import Term

_CENTERED = 0.01  # in standard deviations


class FactorColumn(NamedTuple):
    """One column of one factor, over all trials."""

    factor: str
    name: str
    values: np.ndarray


@dataclass(frozen=True)
class ModelColumn:
    """A column of the design matrix: the product of one column of each of its factors."""

    parts: tuple[FactorColumn, ...]
    n_trials: int

    @property
    def name(self) -> str:
        """What results call it."""
        return ":".join(part.name for part in self.parts) or "Intercept"

    def product(self) -> np.ndarray:
        """Return its values."""
        return np.prod(
            [np.ones(self.n_trials), *(part.values for part in self.parts)], axis=0
        )

    def only(self, factors: Any) -> "ModelColumn":
        """Return the product over some of its factors."""
        return replace(self, parts=tuple(p for p in self.parts if p.factor in factors))


class Factors:
    """A formula that formulaic has evaluated on a table, to `values` with these `names`."""

    def __init__(
        self, frame: pd.DataFrame, spec: Any, values: np.ndarray, names: np.ndarray
    ) -> None:
        self._frame, self._spec, self.values, self.names = frame, spec, values, names
        self.terms: dict[Any, list[int]] = spec.term_indices
        self._contrasts = {f.expr: state for f, state in spec.factor_contrasts.items()}
        self._factors = {
            factor.expr: factor
            for term in self.terms
            for factor in term.factors
            if factor.eval_method.value != "literal"
        }
        self._alone: dict[str, pd.DataFrame] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._factors)

    def levels(self, factor: str) -> list[Any] | None:
        """Return a categorical factor's levels, or None for numbers."""
        return (
            list(self._contrasts[factor].levels) if factor in self._contrasts else None
        )

    def alone(self, factor: str) -> pd.DataFrame:
        """Return a factor's numbers, or a column of 0 and 1 for each of its levels."""
        if factor not in self._alone:
            formula = formulaic.SimpleFormula([Term([self._factors[factor]])])
            self._alone[factor] = formula.get_model_matrix(
                self._frame, context={}, na_action="ignore", output="pandas"
            ).astype(float)
        return self._alone[factor]

    def varying_within(self, subjects: np.ndarray) -> list[str]:
        """Name the factors that take several values within some subject."""
        firsts = np.unique(subjects, return_index=True)[1][subjects]
        return [
            factor
            for factor in self
            if np.any((values := self.alone(factor).to_numpy()) != values[firsts])
        ]

    def columns(
        self, sum_coded: bool, weights: np.ndarray | None = None
    ) -> list[ModelColumn]:
        """Return the model's columns, in formulaic's order.

        If `sum_coded`, numbers are centred on their mean under the trials' `weights`. A
        level's column is 1 for it and -1 for the last level, so its beta is that level
        less the mean of all levels.
        """
        return [
            column
            for entry in self._spec.structure
            for scoped in entry.scoped_terms
            for column in self.products(
                {part.factor.expr: part.reduced for part in scoped.factors},
                sum_coded,
                weights,
            )
        ]

    def products(
        self, reduced: dict[str, bool], sum_coded: bool, weights: np.ndarray | None
    ) -> list[ModelColumn]:
        """Return the columns of an interaction; a `reduced` factor drops one level."""
        products: list[tuple[FactorColumn, ...]] = [()]
        for factor, drops in reduced.items():
            parts = self._coded(factor, drops, sum_coded, weights)
            products = [(*earlier, part) for part in parts for earlier in products]
        return [ModelColumn(parts, len(self._frame)) for parts in products]

    def off_center(self, tested: np.ndarray) -> list[str] | None:
        """Name the uncentred factors that join the tested terms in larger interactions."""
        terms = {term: at for term, at in self.terms.items() if str(term) != "1"}
        partners = {
            factor.expr
            for term, at in terms.items()
            for larger, others in terms.items()
            if tested[at].any()
            and not tested[others].all()
            and set(term.factors) < set(larger.factors)
            for factor in set(larger.factors) - set(term.factors)
        }
        return (
            sorted(f for f in partners if not self._is_centered(f))
            if partners
            else None
        )

    def _is_centered(self, factor: str) -> bool:
        if state := self._contrasts.get(factor):
            return np.allclose(np.asarray(state.get_coding_matrix()).sum(axis=0), 0)
        # Codes such as -1 and 1 are centred, however often each occurs.
        return all(
            min(abs(column.mean()), abs(np.unique(column).mean()))
            <= _CENTERED * column.std()
            for column in self.alone(factor).to_numpy().T
        )

    def _coded(
        self, factor: str, reduced: bool, sum_coded: bool, weights: np.ndarray | None
    ) -> list[FactorColumn]:
        values, names = self.alone(factor).to_numpy(), list(self.alone(factor).columns)
        state = self._contrasts.get(factor)
        if state is None and sum_coded:
            # Two values are two levels, whose middle does not depend on their counts.
            values = values - [
                levels.mean()
                if len(levels := np.unique(column)) == 2
                else np.average(column, weights=weights)
                for column in values.T
            ]
        elif state and reduced and sum_coded:
            values = values[:, :-1] - values[:, -1:]
            names = [f"{factor}[S.{level}]" for level in state.levels[:-1]]
        elif state and reduced:
            coding = state.get_coding_matrix()
            values = values @ np.asarray(coding, dtype=float)
            names = [f"{factor}[T.{level}]" for level in coding.columns]
        return [
            FactorColumn(factor, *pair) for pair in zip(names, values.T, strict=True)
        ]
