"""The factors of a formula, and the columns that their products make under each coding."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.parser.types import Factor, Term
from formulaic.transforms.contrasts import CustomContrasts

from .factor_values import check_size, factor_values, labels_of
from .parsing import uncolored

_CENTERED = 0.01  # in standard deviations


class FactorColumn(NamedTuple):
    """One column of one factor, over all trials."""

    factor: str
    name: str
    values: np.ndarray
    level: int | None = None
    """The place of the one level that it picks, if it subtracts nothing from that."""


@dataclass(frozen=True)
class ModelColumn:
    """A column of the design matrix: the product of one column of each of its factors."""

    parts: tuple[FactorColumn, ...]
    n_trials: int
    scale: float = 1.0
    """The 2 of a term such as ``2:x``."""

    @property
    def name(self) -> str:
        """What results call it."""
        return ":".join(part.name for part in self.parts) or "Intercept"

    def product(self) -> np.ndarray:
        """Return its values."""
        return np.prod(
            [np.full(self.n_trials, self.scale), *(part.values for part in self.parts)],
            axis=0,
        )

    def only(self, factors: Any) -> "ModelColumn":
        """Return the product over some of its factors."""
        return ModelColumn(
            tuple(p for p in self.parts if p.factor in factors), self.n_trials
        )


class Factors:
    """A formula's terms on a table. Formulaic codes them as `values` with these `names`."""

    def __init__(self, frame: pd.DataFrame, terms: Any) -> None:
        self._rows = frame[[]]
        self._factors = {
            factor.expr: factor
            for term in terms
            for factor in term.factors
            if factor.eval_method.value != "literal"
        }
        self._values = {
            name: factor_values(factor, frame) for name, factor in self._factors.items()
        }
        check_size(terms, self._values, len(frame))
        matrix = self._matrix([term.factors for term in terms])
        spec = self._spec = matrix.model_spec
        self.values, self.names = np.asarray(matrix, float), np.array(spec.column_names)
        self.terms: dict[Any, list[int]] = {t: spec.term_indices[t] for t in terms}
        self._contrasts = {f.expr: state for f, state in spec.factor_contrasts.items()}
        self._single: dict[tuple[str, bool], pd.DataFrame] = {}
        self._indicators: dict[str, pd.DataFrame] = {}

    def _matrix(self, terms: list[Any]) -> Any:
        """Let formulaic code some products of factors, whose values it only looks up."""
        formula = formulaic.SimpleFormula(
            [
                Term(
                    Factor(f.expr, eval_method="lookup")
                    if f.expr in self._values
                    else f
                    for f in factors
                )
                for factors in terms
            ]
        )
        try:
            with np.errstate(all="ignore"):
                return formula.get_model_matrix(
                    self._rows,
                    context=self._values,
                    na_action="ignore",
                    output="pandas",
                )
        except (FormulaicError, ValueError, TypeError) as error:
            raise ValueError(
                f"Cannot evaluate the formula: {uncolored(error)}"
            ) from error

    def __iter__(self) -> Iterator[str]:
        return iter(self._factors)

    def levels(self, factor: str) -> list[Any] | None:
        """Return a categorical factor's levels, or None for numbers."""
        return (
            list(self._contrasts[factor].levels) if factor in self._contrasts else None
        )

    def is_column(self, factor: str) -> bool:
        """Whether a factor is a column of the table as it stands."""
        return bool(self._factors[factor].eval_method.value == "lookup")

    def alone(self, factor: str) -> pd.DataFrame:
        """Return a factor's numbers, or a column of 0 and 1 for each of its levels."""
        # The levels of hashed() are not its values, so only formulaic can code them.
        if factor not in self._contrasts or "hashed(" in factor:
            return self._as_formulaic(factor, False)
        if factor not in self._indicators:
            levels = pd.Index(self._contrasts[factor].levels)
            codes = levels.get_indexer(labels_of(self._values[factor]))
            self._indicators[factor] = pd.DataFrame(
                np.eye(len(levels))[codes], copy=False
            )
        return self._indicators[factor]

    def own_contrasts(self, factor: str) -> np.ndarray | None:
        """Return the matrix of ``contr.custom``, shape (n_levels, n_contrasts), if any."""
        state = self._contrasts.get(factor)
        if state is None or not isinstance(state.contrasts, CustomContrasts):
            return None
        return np.asarray(state.get_coding_matrix(), dtype=float)

    def _as_formulaic(self, factor: str, reduced: bool) -> pd.DataFrame:
        """Return a factor's columns; if `reduced`, those that it gets beside an intercept."""
        if (factor, reduced) not in self._single:
            constant = [[Factor("1", eval_method="literal")]] if reduced else []
            matrix = self._matrix([*constant, [self._factors[factor]]])
            self._single[factor, reduced] = matrix.iloc[:, len(constant) :].astype(
                float
            )
        return self._single[factor, reduced]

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
            replace(column, scale=float(scoped.scale))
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
        return [ModelColumn(parts, len(self._rows)) for parts in products]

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
            if factor.expr in self._factors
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
        levels, own = self.levels(factor), self.own_contrasts(factor)
        if levels and own is None and reduced and sum_coded:
            values = self.alone(factor).to_numpy()
            return [
                FactorColumn(factor, f"{factor}[S.{level}]", column - values[:, -1])
                for level, column in zip(levels[:-1], values.T, strict=False)
            ]
        coded = self._as_formulaic(factor, reduced)
        values = coded.to_numpy()
        if sum_coded and own is not None:
            values = values - own.mean(axis=0)
        elif sum_coded and levels is None:
            values = values - [_middle(column, weights) for column in values.T]
        picks = own is None and len(levels or ()) == len(coded.columns)
        return [
            FactorColumn(factor, name, values[:, place], place if picks else None)
            for place, name in enumerate(coded.columns)
        ]


def _middle(column: np.ndarray, weights: np.ndarray | None) -> float:
    """Two values are two levels, whose middle does not depend on their counts."""
    levels = np.unique(column)
    return float(
        levels.mean() if len(levels) == 2 else np.average(column, weights=weights)
    )
