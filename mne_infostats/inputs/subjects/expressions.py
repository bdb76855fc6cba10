"""Evaluates the expressions by which users choose trials."""

import ast
import io
import re
import tokenize
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...utils.messages import listing, warn
from ..predictors.event_tags import event_column
from ..predictors.lookup import unknown_column
from .participants import id_key

_QUOTED_NAME = re.compile(r"`([^`]*)`")
_LOGIC = ast.And | ast.Or | ast.Not | ast.Invert
_EQUALITY = ast.Eq | ast.NotEq | ast.In | ast.NotIn


def select_trials(
    expression: str,
    table: pd.DataFrame | None,
    events: np.ndarray | None = None,
    argument: str = "query",
    owner: str = "the study",
) -> np.ndarray:
    """Return a mask of the trials for which a pandas expression is true.

    It may name the table's columns and the events' tags. A missing answer counts as false.
    """
    if not isinstance(expression, str):
        raise TypeError(
            f'{argument} must be text, such as "rt < 1", got {type(expression).__name__}.'
        )
    if table is None:
        table = pd.DataFrame(index=range(0 if events is None else len(events)))
    tree, quoted = _parsed(expression, argument)
    columns = {}
    for name in dict.fromkeys(quoted.get(word, word) for word in _names(tree)):
        column = table[name] if name in table else event_column(name, events)
        if column is not None:
            columns[name] = column.reset_index(drop=True)
        elif name not in ("inf", "Inf"):
            raise ValueError(unknown_column(name, table.columns, owner))
    for word, value in _comparisons(tree):
        if (name := quoted.get(word, word)) in columns:
            columns[name] = _comparable(columns[name], value, name)
    flags = [name for name, column in columns.items() if _are_flags(column)]
    flags += [quoted.get(word, word) for word in _conditions(tree)]
    columns |= {name: _as_flags(columns[name], name) for name in flags}
    try:
        frame = pd.DataFrame(columns, range(len(table)))
        found = frame.eval(expression, engine="python", local_dict={}, global_dict={})
    except Exception as error:  # pandas fails in many ways
        raise ValueError(
            f"Cannot evaluate {argument}={expression!r}: {error}"
        ) from error
    if not isinstance(found, pd.Series) or not found.dropna().isin([0, 1]).all():
        raise ValueError(
            f"{argument}={expression!r} must be true or false for each trial, as "
            "\"condition == 'go'\" is."
        )
    return found.eq(1).to_numpy(bool, na_value=False)


def warn_of_absent_values(expression: str, table: pd.DataFrame) -> None:
    """Notice text that no trial has, since a mistyped exclusion would exclude nothing."""
    tree, quoted = _parsed(expression, "query")
    absent = [
        f"{name} == {value!r}"
        for word, value in _comparisons(tree, _EQUALITY)
        if isinstance(value, str) and (name := quoted.get(word, word)) in table
        if not table[name].eq(value).any()
    ]
    if absent:
        warn(f"No trial has {listing(absent)}. Check the spelling in study.trials.")


def _are_flags(column: pd.Series) -> bool:
    """Whether it holds True and False, which gaps have turned into objects."""
    return column.dtype == object and pd.api.types.infer_dtype(column) == "boolean"


def _conditions(tree: ast.AST) -> Iterator[str]:
    """Yield the names that `and`, `or` and `not` take as true or false."""
    for node in ast.walk(tree):
        if isinstance(getattr(node, "op", None), _LOGIC):
            for side in ast.iter_child_nodes(node):
                if isinstance(side, ast.Name):
                    yield side.id


def _as_flags(column: pd.Series, name: str) -> pd.Series:
    """Take 1 and 0 as true and false, where pandas would combine their bits."""
    if not column.dropna().isin([0, 1]).all():
        raise ValueError(
            f"{name!r} holds {listing(column.dropna().unique(), 4)}, which are not true "
            f'or false. Compare it with a value, as in "{name} == ...".'
        )
    return column.astype(object).eq(1).astype("boolean").mask(column.isna())


def _parsed(expression: str, argument: str) -> tuple[ast.AST, dict[str, str]]:
    """Parse it as Python, with a stand-in for each name between backticks."""
    quoted: dict[str, str] = {}

    def stand_in(found: re.Match[str]) -> str:
        quoted[word := f"_quoted_{len(quoted)}"] = found[1]
        return word

    try:
        text = _QUOTED_NAME.sub(stand_in, expression).strip()
        return ast.parse(_with_words(text), mode="eval"), quoted
    except (SyntaxError, tokenize.TokenError):
        raise ValueError(
            f"Cannot read {argument}={expression!r}. Compare with ==, put backticks "
            "around a name with spaces, and write values out in place of @variables."
        ) from None


def _with_words(text: str) -> str:
    """Write & and | as words, since pandas gives them the precedence of those."""
    tokens = tokenize.generate_tokens(io.StringIO(text).readline)
    words = {"&": "and", "|": "or"}
    return " ".join(words.get(token.string, token.string) for token in tokens).strip()


def _names(tree: ast.AST) -> Iterator[str]:
    nodes = list(ast.walk(tree))
    functions = [node.func for node in nodes if isinstance(node, ast.Call)]
    return (n.id for n in nodes if isinstance(n, ast.Name) and n not in functions)


def _comparisons(tree: ast.AST, kinds: Any = ast.cmpop) -> Iterator[tuple[str, Any]]:
    """Yield each name with each constant that it is compared to."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare) and isinstance(node.ops[0], kinds):
            sides = [node.left, *node.comparators]
            for name in (side.id for side in sides if isinstance(side, ast.Name)):
                for side in sides:
                    for value in getattr(side, "elts", [side]):
                        if isinstance(value, ast.Constant):
                            yield name, value.value


def _comparable(column: pd.Series, value: Any, name: str) -> pd.Series:
    """Refuse a comparison that can never hold, since ``!=`` would then keep every trial."""
    values = column.dropna().unique()
    texts = [own for own in values if isinstance(own, str)]
    if isinstance(value, str):
        folded = {id_key(text): text for text in texts}
        if len(values) and not texts and column.dtype.kind != "M":
            raise ValueError(
                f"{name!r} holds no text, so leave out the quotes of {value!r}."
            )
        if value not in texts and id_key(value) in folded:
            raise ValueError(
                f"{name!r} has no {value!r}. Did you mean {folded[id_key(value)]!r}?"
            )
        return column
    if not texts or value is None:
        return column
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    if numbers.notna().sum() < column.notna().sum():
        raise ValueError(
            f"{name!r} holds text ({listing(map(repr, texts), 3)}), so it cannot be "
            f"compared with {value!r}. Put the value in quotes."
        )
    return numbers  # labels such as run "01"
