"""The cells of an ANOVA, and the contrasts that make each of its terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import helmert

from ...inputs.predictors.coding import FactorColumn, Factors, ModelColumn
from ...inputs.predictors.formula import find_term, term_list
from ...inputs.predictors.numbered_groups import warn_of_numbered_groups
from ...inputs.subjects.participants import id_text
from ...measures.linalg import column_basis
from ...utils.messages import listing, warn
from .between import BetweenDesign
from .two_level import Levels

_MOST_NUMBERS = 12  # of a within-subject factor that is coded by numbers


@dataclass(frozen=True)
class AnovaTerm:
    """A main effect or an interaction."""

    name: str
    factors: list[str]
    contrasts: np.ndarray
    """Orthonormal contrasts of the within-subject cells, shape (n_contrasts, n_cells)."""
    second: BetweenDesign


class AnovaDesign:
    """The cells of a factorial study, whose units are subjects or else single rows.

    Parameters
    ----------
    factors : Factors
        The formula, evaluated on all rows.
    units : ndarray of int, shape (n_rows,)
        Each row's unit, ascending.
    names : list of str
        What messages call each unit.
    """

    def __init__(
        self, factors: Factors, units: np.ndarray, names: Sequence[str]
    ) -> None:
        _refuse_missing_terms(factors)
        self._factors, self.units = factors, units
        self._split = Levels(factors, units)
        self._firsts, self.within = self._split.firsts, self._split.within
        coded = {factor: self._code(factor) for factor in factors}
        self.levels = {factor: found[0] for factor, found in coded.items() if found}
        self._codes = {factor: found[1] for factor, found in coded.items() if found}
        self.between = [factor for factor in self.levels if factor not in self.within]
        self.covariates = [factor for factor in factors if factor not in self.levels]
        self._shape = [len(self.levels[factor]) for factor in self.within]
        self.cells = self._cell_numbers(self.within)
        """Each row's combination of within-subject levels."""
        self.counts = np.zeros(
            (len(self._firsts), int(np.prod(self._shape))), dtype=int
        )
        np.add.at(self.counts, (units, self.cells), 1)
        self._refuse_missing_cells(names)
        self._refuse_empty_groups()
        warn_of_numbered_groups(factors, self.covariates, len(self._firsts))
        if "group" in map(str.casefold, self.within):
            warn(
                "The factor 'group' varies within subjects, so it is tested within them. If each "
                "group numbers its subjects anew, give them distinct identifiers."
            )

    def terms(self, wanted: Any) -> list[AnovaTerm]:
        """Return the terms with these names, or all but the intercept."""
        known = self._factors.terms
        chosen = [term for term in known if str(term) != "1"]
        if wanted is not None:
            places = [
                find_term(name, known, np.array([])) for name in term_list(wanted)
            ]
            chosen = list(
                dict.fromkeys(t for at in places for t in known if known[t] == at)
            )
        if not chosen:
            raise ValueError(
                'The formula has no factor. Name them, as in "~ group * condition".'
            )
        return [
            self._term([f.expr for f in term.factors if f.expr in self._factors])
            for term in chosen
        ]

    def own_contrasts(self, term: AnovaTerm) -> np.ndarray:
        """Return a term's contrasts of the cells of its own factors, in their order."""
        within = [factor for factor in term.factors if factor in self.within]
        return reduce(
            np.kron, (self._contrasts(f, True) for f in within), np.ones((1, 1))
        )

    def cell_names(self, factors: Sequence[str]) -> list[str]:
        """Name every combination of these factors' levels."""
        return ["/".join(cell) for cell in product(*(self.levels[f] for f in factors))]

    def unit_names(self, between: Sequence[str]) -> list[str] | None:
        """Name each unit's combination of some between-subject factors, if there are any."""
        names = self.cell_names(between)
        return (
            [names[k] for k in self._cell_numbers(between)[self._firsts]]
            if between
            else None
        )

    def unit_values(self, factors: Sequence[str]) -> dict[str, list[float]] | None:
        """Return each unit's value of the covariates among some factors, if there are any."""
        return {
            str(name): column.to_numpy(float)[self._firsts].tolist()
            for factor in factors
            if factor in self.covariates
            for name, column in self._factors.alone(factor).items()
        } or None

    def combinations(self, factors: Sequence[str]) -> np.ndarray:
        """Return the place of each unit's cells in `cell_names`, shape (n_units, n_cells)."""
        places = np.zeros(self.counts.shape, dtype=int)
        places[self.units, self.cells] = self._cell_numbers(factors)
        return places

    def has_level(self, levels: Mapping[str, int]) -> np.ndarray:
        """Mask the rows at some factors' levels, which are given by their numbers."""
        matches = [self._codes[factor] == level for factor, level in levels.items()]
        return np.all([np.ones(len(self.units), bool), *matches], axis=0)

    def cell_shares(self, levels: Mapping[str, int]) -> np.ndarray:
        """Return weights that average the within-subject cells at some factors' levels."""
        within = {f: level for f, level in levels.items() if f in self.within}
        chosen = np.isin(
            np.arange(self.counts.shape[1]), self.cells[self.has_level(within)]
        )
        return chosen / chosen.sum()

    def model_row(
        self, levels: Mapping[str, int], slope_of: Sequence[str] = ()
    ) -> np.ndarray:
        """Return weights on the betas across units that give the mean at some levels.

        The levels of other factors count alike, and covariates are at their means. With
        `slope_of`, it is the slope over the product of those covariates instead.
        """

        def coded(part: FactorColumn) -> float:
            if part.factor in self.covariates:
                return 1.0
            by_level = part.values[
                np.unique(self._codes[part.factor], return_index=True)[1]
            ]
            return by_level[levels.get(part.factor, slice(None))].mean()

        return np.array(
            [
                column.scale * np.prod(list(map(coded, column.parts)))
                if owner.intersection(self.covariates) == set(slope_of)
                else 0.0
                for column, owner in zip(*self._between_columns, strict=True)
            ]
        )

    def has_one_slope(self, covariates: Sequence[str]) -> bool:
        """Whether each is one column, unlike a spline or a polynomial."""
        return all(self._factors.alone(name).shape[1] == 1 for name in covariates)

    def _cell_numbers(self, factors: Sequence[str]) -> np.ndarray:
        numbers = np.zeros(len(self.units), dtype=int)
        for factor in factors:
            numbers = numbers * len(self.levels[factor]) + self._codes[factor]
        return numbers

    def _code(self, factor: str) -> tuple[list[str], np.ndarray] | None:
        """Return a factor's levels and each row's, or None for a covariate."""
        values, levels = (
            self._factors.alone(factor).to_numpy(),
            self._factors.levels(factor),
        )
        if not np.ptp(values, axis=0).any():
            raise ValueError(
                f"The factor {factor!r} has one value in all of X. Leave it out."
            )
        if levels is not None:
            return list(map(id_text, levels)), values.argmax(axis=1)
        numbers, codes = np.unique(values[:, 0], return_inverse=True)
        is_within = factor in self.within
        if values.shape[1] == 1 and len(numbers) <= (_MOST_NUMBERS if is_within else 2):
            return list(map(id_text, numbers.tolist())), codes
        if is_within:
            raise ValueError(
                f"{factor!r} takes {len(numbers)} values, and varies within subjects. An ANOVA "
                "takes factors, and covariates with one value for each subject. Use "
                f'regression_cluster_test, or write "C({factor})" if these are levels.'
            )
        return None

    def _refuse_missing_cells(self, names: Sequence[str]) -> None:
        if self.counts.all():
            return
        unit, cell = np.argwhere(self.counts == 0)[0]
        levels = np.unravel_index(cell, self._shape)
        what = ", ".join(
            f"{f} = {self.levels[f][k]!r}"
            for f, k in zip(self.within, levels, strict=True)
        )
        n_lacking = int(np.sum(~self.counts.all(axis=1)))
        raise ValueError(
            f"There is no trial with {what} in {names[unit]}; {n_lacking} of {len(self.counts)} "
            "subjects lack some cell. An ANOVA needs every subject in every combination of "
            f"{listing(self.within)}. Merge levels, leave out such subjects, or test the "
            "terms that the cells allow with regression_cluster_test."
        )

    def _refuse_empty_groups(self) -> None:
        for term in self._factors.terms:
            factors = [f.expr for f in term.factors if f.expr in self.between]
            absent = set(self.cell_names(factors)) - set(
                self.unit_names(factors) or [""]
            )
            if absent:
                raise ValueError(
                    f"No subject has {'/'.join(factors)} = {listing(sorted(absent))}, so their "
                    'interaction cannot be tested. Join them with "+", or merge levels.'
                )

    def _term(self, factors: list[str]) -> AnovaTerm:
        contrasts = np.ones((1, 1))
        for factor in self.within:
            contrasts = np.kron(contrasts, self._contrasts(factor, factor in factors))
        columns, owners = self._between_columns
        outer = set(factors) - set(self.within)
        second = self._split.second(columns, [owner == outer for owner in owners])
        return AnovaTerm(self._name(factors), factors, contrasts, second)

    def _contrasts(self, factor: str, is_tested: bool) -> np.ndarray:
        """Return orthonormal rows: a factor's differences if it is tested, or else its mean."""
        rows = helmert(len(self.levels[factor]), full=True)  # the first is the mean
        own = self._factors.own_contrasts(factor)
        if is_tested and own is not None:
            return column_basis(own - own.mean(axis=0)).T
        return rows[1:] if is_tested else rows[:1]

    def _name(self, factors: list[str]) -> str:
        """Name a term. A column called "a:b" gets backticks if a and b also interact."""
        names = [":".join(f.expr for f in t.factors) for t in self._factors.terms]
        if names.count(":".join(factors)) > 1:
            factors = [f"`{name}`" if ":" in name else name for name in factors]
        return ":".join(factors) or "Intercept"

    @cached_property
    def _between_columns(self) -> tuple[list[ModelColumn], list[frozenset[str]]]:
        """Return the sum-coded model across units, and the factors of each column."""
        parts: dict[frozenset[str], list[str]] = {frozenset(): []}
        for term in self._factors.terms:
            outer = [f.expr for f in term.factors if f.expr in self._split.between]
            parts.setdefault(frozenset(outer), outer)
        columns = [
            (column, owner)
            for owner, factors in parts.items()
            for column in self._factors.products(
                dict.fromkeys(factors, True), True, self._split.weights
            )
        ]
        return [column for column, _ in columns], [owner for _, owner in columns]


def _refuse_missing_terms(factors: Factors) -> None:
    """Without its lower terms, an interaction means something that type III does not test."""
    terms = {
        frozenset(f.expr for f in term.factors) & set(factors) for term in factors.terms
    }
    for term in terms:
        for lower in (term - {factor} for factor in term):
            if lower and lower not in terms:
                raise ValueError(
                    f"The formula has {':'.join(sorted(term))} without {':'.join(sorted(lower))}. "
                    'An ANOVA is of crossed factors: join them with "*", and choose what to test '
                    "with terms=. For nested effects, use regression_cluster_test."
                )
