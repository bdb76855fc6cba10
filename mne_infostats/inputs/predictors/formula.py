"""From a formula and each subject's table to a design matrix."""

import re
from dataclasses import dataclass
from typing import Any

import formulaic
import numpy as np
import pandas as pd

from ...utils.messages import listing, warn
from ..subjects.loaded import LoadedStudy
from .coding import Factors
from .columns import Column, encode
from .factor_values import names_in
from .level_order import category_order
from .lookup import Key, Trials, label, metadata_column
from .parsing import parse
from .term_names import factors_of, matching_terms

_QUOTED = re.compile(r"`([^`]*)`")
_RANDOM_EFFECT = re.compile(r"(^|[~+])\s*(\([^|]*\|[^()]*\)\s*(\+|$)|Error\()")


@dataclass(frozen=True)
class DesignMatrix:
    """The model's columns over all trials of a study."""

    values: np.ndarray
    names: np.ndarray
    tested: np.ndarray
    """A mask of the columns of the term under test."""
    intercept: np.ndarray
    """A mask of the constant column, if there is one."""
    partners: list[str] | None = None
    """The factors in whose interactions the term lies, if they are not centred.

    None if it lies inside no interaction.
    """


class Formula:
    """The user's formula. Its names are looked up in each subject's table."""

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise TypeError(f'formula must be text such as "~ a + b", got {text!r}.')
        if _RANDOM_EFFECT.search(_QUOTED.sub("", text)):
            raise ValueError(
                f"The formula {text!r} has a random effect, which this syntax does not take. "
                "Leave it out, and pass subject= with the column of subjects (or a list of "
                "subjects as X): RFX then gives each its own intercept and slopes. For "
                "random stimuli, also pass items= to regression_cluster_test."
            )
        parsed, self._warnings = parse(text)
        self._terms = getattr(parsed, "rhs", parsed)  # the signal needs no name
        if not isinstance(self._terms, formulaic.SimpleFormula) or not self._terms:
            raise ValueError(
                f'The formula must be one sum, such as "~ a + b", got {text!r}.'
            )
        self._response = str(getattr(parsed, "lhs", ""))

    def read_columns(self, trials: Trials) -> dict[Key, Column]:
        """Return the columns that the formula names, from one subject's table."""
        known = () if trials.metadata is None else trials.metadata.columns
        if self._response in known:
            raise ValueError(
                f"The formula models the column {self._response!r}, but the response is "
                'always the signal. Start it with "~".'
            )
        names = [
            name
            for term in self._terms
            for factor in term.factors
            for name, certain in names_in(factor)
            if certain or name in known
        ]
        if trials.metadata is None and not all(map(trials.has_column, names)):
            raise ValueError(
                f"The formula names {listing(map(repr, dict.fromkeys(names)))}, but "
                f"{trials.name} has no metadata. Pass a table as data."
            )
        return {
            ("column", name): Column.parse(
                metadata_column(name, "formula", trials),
                label(("column", name)),
                trials.name,
            )
            for name in dict.fromkeys(names)
        }

    def columns_in(self, wanted: Any) -> set[str]:
        """Return the table's columns that the names of some terms mention."""
        factors = (factor for term in self._terms for factor in term.factors)
        names = {name for factor in factors for name, _ in names_in(factor)}
        # The longest name comes first, so that "cue type" does not also mention "cue".
        choices = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
        mentions = re.compile(rf"(?<![\w.])(?:{choices})(?!\w)").findall
        return {
            name
            for term in term_list(wanted)
            for name in mentions("\n".join(factors_of(term))) or mentions(term)
        }

    def evaluate(self, study: LoadedStudy) -> Factors:
        """Evaluate the formula on all subjects together, so that levels agree."""
        columns = {
            key[1]: _as_series(parts, label(key))
            for key, parts in study.columns.items()
            if key[0] == "column"
        }
        frame = pd.DataFrame(columns, index=range(study.bounds[-1]))
        for message in dict.fromkeys(self._warnings):
            warn(message)
        factors = Factors(frame, self._terms)
        values, names = factors.values, factors.names
        if len(twice := names[pd.Index(names).duplicated()]):
            raise ValueError(
                f"The formula gives two columns the name {str(twice[0])!r}. Rename the "
                "table's column that is called like an interaction or a level."
            )
        if not (finite := np.isfinite(values)).all():
            owner = (
                "X"
                if study.between
                else study.names[study.subject_of_trial[finite.all(1).argmin()]]
            )
            raise ValueError(
                f"The formula gives NaN or inf for {listing(names[~finite.all(0)])} in "
                f"{owner}."
            )
        return factors


def design_matrix(
    factors: Factors, wanted: Any, sum_coded: bool, weights: np.ndarray | None
) -> DesignMatrix:
    """Return the model's columns, with those of one term or several marked as tested.

    Under sum coding, numbers are centred on their mean under the trials' `weights`.
    """
    terms, values, names = factors.terms, factors.values, factors.names
    if sum_coded and not any(str(term) == "1" for term in terms):
        raise ValueError(
            'coding="sum" gives effects about the overall mean, so the formula needs its '
            'intercept. Remove "0 +" or "- 1".'
        )
    if sum_coded:
        columns = factors.columns(True, weights)
        values = np.column_stack([column.product() for column in columns])
        names = np.array([column.name for column in columns])
    places = np.arange(len(names))
    constant = [indices for term, indices in terms.items() if str(term) == "1"]
    tested = np.isin(
        places,
        [at for term in term_list(wanted) for at in find_term(term, terms, names)],
    )
    if not tested.any():
        raise ValueError(f"The term {wanted!r} is constant, so it cannot be tested.")
    return DesignMatrix(
        values, names, tested, np.isin(places, constant), factors.off_center(tested)
    )


def term_list(wanted: Any) -> list[str]:
    """Return one name, or several, as a list."""
    names = [wanted] if isinstance(wanted, str) else wanted
    if (
        not isinstance(names, list | tuple)
        or not names
        or not all(isinstance(n, str) for n in names)
    ):
        raise TypeError(
            f"term must be the name of one term, or a list of them, got {wanted!r}."
        )
    return list(names)


def _as_series(parts: list[Column], name: str) -> Any:
    """Numbers stay numbers; text and pandas categoricals are factors."""
    categories = category_order(parts, name)
    if not categories and all(pd.isna(part.texts).all() for part in parts):
        numbers = np.concatenate([part.numbers for part in parts])
        return numbers.astype(np.result_type(*(part.dtype for part in parts)))
    kind = "discrete" if categories else "auto"
    variable = encode(parts, name, kind, 'it with .astype("category")')
    levels = variable.levels or []
    if not categories and all(isinstance(level, str) for level in levels):
        # Plain text, since a categorical would stay one when a formula maps it to numbers.
        return pd.Series(np.array(levels, dtype=object)[variable.values], dtype=object)
    present = set(levels)
    order = [level for level in categories if level in present]
    order += sorted(present.difference(order))
    places = {level: place for place, level in enumerate(order)}
    codes = np.array([places[level] for level in levels])[variable.values]
    return pd.Categorical.from_codes(codes, pd.Index(order))


def find_term(wanted: str, terms: dict[Any, list[int]], names: np.ndarray) -> list[int]:
    """Find a term by its text, by its columns' names in the table, or a column."""
    if wanted in names and not any(str(term) == wanted for term in terms):
        return np.flatnonzero(names == wanted).tolist()
    factors = {term: [factor.expr for factor in term.factors] for term in terms}
    columns = {
        term: [name for f in term.factors for name, certain in names_in(f) if certain]
        for term in terms
    }
    # An ANOVA's result calls the term `a:b`:c "a:b:c".
    unquoted = {term: [":".join(own)] for term, own in factors.items()}
    if len(found := matching_terms(wanted, factors, columns, unquoted)) == 1:
        return terms[found[0]]
    known = ["Intercept" if str(term) == "1" else str(term) for term in terms]
    choices = f"Its terms are {listing(map(repr, known), 30)}"
    if len(names):
        choices += f", and its columns {listing(map(repr, names.tolist()), 30)}"
    raise ValueError(f"The formula has no term {wanted!r}. {choices}.")


def tests_the_mean(design: DesignMatrix) -> bool:
    """Whether only the term makes the model able to fit a constant."""

    def fits(columns: np.ndarray) -> bool:
        scaled = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
        fitted = scaled @ np.linalg.lstsq(scaled, np.ones(len(scaled)), 1e-9)[0]
        return bool(fitted.mean() > 1 - 1e-9)

    return fits(design.values) and not fits(design.values[:, ~design.tested])
