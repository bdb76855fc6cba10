"""Reads a predictor's values as people type them, and decides on its type."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...utils.messages import listing
from ..tables.missing import is_missing
from ..tables.values import plain_numbers

_NUMBER = re.compile(r"[-+−]?(\d[\d.,' \u00a0\u202f]*|[.,]\d+)(e[-+]?\d+)?\s*%?", re.I)
_MAX_LEVELS, _MIN_REPEATS = 10, 5


@dataclass(frozen=True)
class Column:
    """One predictor in one subject. Each trial has a number, a text, or neither."""

    numbers: np.ndarray
    texts: np.ndarray
    owner: str
    categories: list[Any] | None = None
    """The levels of a pandas categorical, in their order."""
    dtype: type = float
    """What its numbers were: a formula tells booleans and integers from floats."""
    from_events: bool = False
    """Whether it holds the names of events, which are classes however they look."""
    ordered: bool = False
    """Whether the order of `categories` has a meaning."""

    @classmethod
    def parse(cls, values: Any, label: str, owner: str) -> "Column":
        """Sort values into numbers, texts and missing ones."""
        categories = getattr(getattr(values, "dtype", None), "categories", None)
        ordered = bool(getattr(getattr(values, "dtype", None), "ordered", False))
        kind = getattr(getattr(values, "dtype", None), "kind", "f")
        if isinstance(categories, pd.IntervalIndex):
            values = pd.Series(values).cat.rename_categories(str)
            categories = values.cat.categories
        if isinstance(values, pd.Series) and isinstance(values.dtype, np.dtype):
            values = values.to_numpy() if kind in "biuf" else values
        if not (type(values) is np.ndarray and values.dtype.kind in "biuf"):
            series = pd.Series(values)
            if series.dtype.kind == "m":
                series = series.dt.total_seconds()
            dtype = float if series.dtype.kind in "biuf" else object
            values = series.to_numpy(dtype=dtype, na_value=np.nan)
        numbers = np.full(len(values), np.nan)
        texts = np.empty(len(values), dtype=object)
        if values.dtype != object:
            numbers[:] = values
        else:
            # The levels of a categorical are labels, even one called None.
            cells = plain_numbers(values) if categories is None else values
            for i, value in enumerate(cells):
                if isinstance(value, Real | np.bool_):
                    numbers[i] = value
                elif not isinstance(value, str):
                    raise TypeError(
                        f"{label} must hold numbers or text, but in {owner} it holds "
                        f"{type(value).__name__}. Convert it first."
                    )
                elif not is_missing(value.strip()):
                    texts[i] = str(value)
        numbers[np.isinf(numbers)] = np.nan
        levels = None if categories is None else list(categories)
        return cls(
            numbers,
            texts,
            owner,
            levels,
            {"b": bool, "i": int, "u": int}.get(kind, float),
            ordered=ordered,
        )

    @property
    def missing(self) -> np.ndarray:
        """The trials that have no value."""
        missing = np.isnan(self.numbers)
        return missing & pd.isna(self.texts) if missing.any() else missing

    def take(self, keep: np.ndarray) -> "Column":
        """Return the values of some trials."""
        return replace(self, numbers=self.numbers[keep], texts=self.texts[keep])


@dataclass(frozen=True)
class Variable:
    """One predictor over all trials of a study."""

    values: np.ndarray
    """Numbers, or codes into `levels`."""
    levels: list[Any] | None = None
    """A discrete variable's values, in the order in which they first occur."""


def encode(columns: Sequence[Column], label: str, kind: str, option: str) -> Variable:
    """Join the subjects' values. `kind` is the user's choice, made with `option`."""
    numbers = np.concatenate([column.numbers for column in columns])
    texts = np.concatenate([column.texts for column in columns])
    is_text = pd.notna(texts)
    if not is_text.any():
        if kind in ("continuous", "numeric") or (
            kind == "auto" and not _is_discrete(numbers)
        ):
            return Variable(numbers)
        return _coded(numbers)
    if kind != "discrete":
        _refuse_numbers_as_text(columns, numbers, texts, label, kind, option)
    if kind == "continuous":
        raise ValueError(
            f"{label} holds text ({_quoted(texts[is_text])}), so it cannot be "
            f"continuous. Convert it to numbers, or leave out {option}."
        )
    as_numbers = {text: _as_number(text) for text in set(texts[is_text])}
    if kind != "discrete" and not np.isnan(list(as_numbers.values())).any():
        numbers[is_text] = [as_numbers[text] for text in texts[is_text]]  # "1" is "1.0"
        return _coded(numbers)
    _refuse_near_twins(texts[is_text], label)
    # A number and the text that spells it, from different subjects, are one label.
    texts = texts.copy()
    spelled = {number: text for text, number in as_numbers.items()}
    texts[~is_text] = [
        spelled.get(value, f"{value:.15g}") for value in numbers[~is_text]
    ]
    return _coded(texts)


def _coded(values: np.ndarray) -> Variable:
    codes, levels = pd.factorize(values)
    return Variable(codes, levels.tolist())


def _is_discrete(numbers: np.ndarray) -> bool:
    levels, counts = np.unique(numbers, return_counts=True)
    whole = np.all(levels == np.round(levels))
    few = len(levels) <= _MAX_LEVELS and counts.min() >= _MIN_REPEATS
    return bool(len(levels) <= 2 or (whole and few))


def _as_number(text: str) -> float:
    """Guess the number in a text, only to tell what kind of column this is."""
    text = text.strip()
    if text.lower() in ("true", "false"):
        return float(text.lower() == "true")
    if not _NUMBER.fullmatch(text):
        return np.nan
    digits = re.sub(r"[^-+\deE.]", "", text.replace(",", ".").replace("−", "-"))
    return float(digits.replace(".", "", max(digits.count(".") - 1, 0)))


def _refuse_numbers_as_text(
    columns: Sequence[Column],
    numbers: np.ndarray,
    texts: np.ndarray,
    label: str,
    kind: str,
    option: str,
) -> None:
    guessed = np.array(
        [
            n if text is None else _as_number(text)
            for n, text in zip(numbers, texts, strict=True)
        ]
    )
    numeric = ~np.isnan(guessed)
    words = set(texts[~numeric])
    if len(set(guessed[numeric])) <= len(words):
        return
    if kind != "continuous" and _is_discrete(guessed[numeric]):
        return  # such as "1" and "2": classes, whether read as numbers or as text
    first = next(column for column in columns if pd.notna(column.texts).any())
    examples = _quoted(first.texts[pd.notna(first.texts)])
    rest = f" It also holds {_quoted(sorted(words))}." if words else ""
    raise ValueError(
        f"{label} holds text in {first.owner} ({examples}), but its values look like "
        f"numbers.{rest} Convert it with pandas.to_numeric (for decimal commas, read "
        f'the table with decimal=","), or pass {option} if they are classes.'
    )


def _refuse_near_twins(texts: np.ndarray, label: str) -> None:
    spellings: dict[Any, list[str]] = {}
    for text in dict.fromkeys(texts):
        spellings.setdefault("".join(text.split()).casefold().rstrip("."), []).append(
            text
        )
    twins = [text for group in spellings.values() if len(group) > 1 for text in group]
    if twins:
        raise ValueError(
            f"{label} has labels that differ only in a final dot, or in case or spaces: "
            f"{_quoted(twins, 12)}. Spell them alike, for example with "
            ".str.strip().str.lower(), or rename them if they do differ."
        )


def _quoted(texts: Any, most: int = 3) -> str:
    return listing(map(repr, dict.fromkeys(texts)), most)
