"""Codes the factors of a formula so that each term is a main effect, or finds that it is not."""

from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.parser.types import Term

_CENTERED = 0.01  # in standard deviations


class Factors:
    """The factors of a formula that formulaic has evaluated on a table."""

    def __init__(self, frame: pd.DataFrame, spec: Any) -> None:
        self._frame, self._spec = frame, spec
        self._contrasts = {f.expr: state for f, state in spec.factor_contrasts.items()}

    def sum_coded(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the same model's columns and names, with all factors centred.

        A level's column is 1 for that level and -1 for the last, so its beta is that
        level less the mean of all levels.
        """
        columns = [
            column
            for entry in self._spec.structure
            for scoped in entry.scoped_terms
            for column in self._products(scoped)
        ]
        names, values = zip(*columns, strict=True)
        return np.column_stack(values), np.array(names)

    def off_center(self, tested: np.ndarray) -> list[str] | None:
        """Name the uncentred factors that join the tested terms in larger interactions."""
        terms = {t: at for t, at in self._spec.term_indices.items() if str(t) != "1"}
        partners = {
            factor.expr: factor
            for term, at in terms.items()
            for larger, others in terms.items()
            if tested[at].any()
            and not tested[others].all()
            and set(term.factors) < set(larger.factors)
            for factor in set(larger.factors) - set(term.factors)
        }
        found = [
            name for name, factor in partners.items() if not self._is_centered(factor)
        ]
        return sorted(found) if partners else None

    def _is_centered(self, factor: Any) -> bool:
        if state := self._contrasts.get(factor.expr):
            return np.allclose(np.asarray(state.get_coding_matrix()).sum(axis=0), 0)
        # Codes such as -1 and 1 are centred, however often each occurs.
        return all(
            min(abs(column.mean()), abs(np.unique(column).mean()))
            <= _CENTERED * column.std()
            for column in self._alone(factor).to_numpy(float).T
        )

    def _alone(self, factor: Any) -> pd.DataFrame:
        """Return a factor's numbers, or a column of 0 and 1 for each of its levels."""
        return formulaic.SimpleFormula([Term([factor])]).get_model_matrix(
            self._frame, context={}, na_action="ignore", output="pandas"
        )

    def _products(self, scoped: Any) -> list[tuple[str, np.ndarray]]:
        products = [("", np.full(len(self._frame), float(scoped.scale)))]
        for entry in scoped.factors:
            products = [
                (f"{earlier}:{name}" if earlier else name, product * column)
                for name, column in self._columns(entry.factor.factor, entry.reduced)
                for earlier, product in products
            ]
        return [(name or "Intercept", values) for name, values in products]

    def _columns(self, factor: Any, reduced: bool) -> list[tuple[str, np.ndarray]]:
        alone = self._alone(factor)
        values, names = alone.to_numpy(float), list(alone.columns)
        if (state := self._contrasts.get(factor.expr)) is None:
            # Two values are two levels, whose middle does not depend on their counts.
            values = values - [
                levels.mean()
                if len(levels := np.unique(column)) == 2
                else column.mean()
                for column in values.T
            ]
        elif reduced:
            values = values[:, :-1] - values[:, -1:]
            names = [f"{factor.expr}[S.{level}]" for level in state.levels[:-1]]
        return list(zip(names, values.T, strict=True))
