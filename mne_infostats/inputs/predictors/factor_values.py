"""Computes each factor of a formula, and refuses what formulaic would code wrongly.

Formulaic then only codes these values. So their levels and the size of the design are
known before any column is built.
"""

import ast
import builtins
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS

from ...utils.memory import check_memory
from ...utils.messages import listing
from .parsing import alias_of, name_of, uncolored, with_aliases

MOST_COLUMNS = 2000

_COPIES = 3  # of the design matrix, while it is built
_SIZED = ("poly", "bs", "cr", "cs", "cc", "hashed")


def names_in(factor: Any) -> list[tuple[str, bool]]:
    """Return the names in a factor, and whether each can only be a column."""
    if factor.eval_method.value != "python":
        return [(factor.expr, True)] if factor.eval_method.value == "lookup" else []
    tree = _tree(factor.expr)
    names = [
        (name_of(node.id), node.id not in TRANSFORMS and not hasattr(builtins, node.id))
        for node in _variables(tree)
    ]
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Q":
            names += [
                (str(a.value), True) for a in node.args if isinstance(a, ast.Constant)
            ]
    return names


def _tree(code: str) -> ast.Expression:
    return ast.parse(with_aliases(code).strip(), mode="eval")


def _variables(tree: ast.Expression) -> list[ast.Name]:
    """Return the names that are not called."""
    nodes = list(ast.walk(tree))
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    return [n for n in nodes if isinstance(n, ast.Name) and n not in called]


def factor_values(factor: Any, frame: pd.DataFrame) -> Any:
    """Return a factor's values on a table, as formulaic takes them."""
    if factor.eval_method.value == "lookup":
        return frame[factor.expr]
    try:
        with np.errstate(all="ignore"):
            values = _evaluate(_tree(factor.expr), frame)
    except Exception as error:  # the user's own code may raise anything
        raise ValueError(
            f"Cannot evaluate the formula at {factor.expr}: {uncolored(error)}"
        ) from error
    labels = labels_of(values)
    if labels is not None and (n_missing := labels.isna().sum()):
        raise ValueError(
            f"{factor.expr} gives no level to {n_missing} rows. Give each a level, or drop "
            "those trials first."
        )
    return values


def _evaluate(tree: ast.Expression, frame: pd.DataFrame) -> Any:
    _refuse_caret(tree)
    # Under aliases, a column that is called "C" or "scale" hides no function.
    for node in _variables(tree):
        node.id = alias_of(node.id) if node.id in frame else node.id
    names: dict[str, Any] = {**TRANSFORMS, "C": _categorical, "Q": frame.__getitem__}
    names |= {name: partial(_within_limit, TRANSFORMS[name]) for name in _SIZED}
    names |= {alias_of(name): frame[name] for name in frame}
    return eval(compile(tree, "<formula>", "eval"), names)


def _refuse_caret(tree: ast.Expression) -> None:
    for node in ast.walk(tree):
        is_caret = isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor)
        if is_caret and isinstance(getattr(node, "right", None), ast.Constant):
            raise ValueError(
                "Inside a call, ^ is Python's exclusive or. For a power, write ** as in "
                "I(x**2)."
            )


def _categorical(
    data: Any, contrasts: Any = None, *, levels: Any = None, **options: Any
) -> Any:
    """Stand for formulaic's C, which codes a value outside `levels` like the first level."""
    if levels is not None:
        _limit(len(levels), "It has", "levels")
        data = pd.Series(getattr(data, "__wrapped__", data))
        if len(others := data[~data.isin(levels)].unique()):
            raise ValueError(
                f"Some rows have none of the levels, but {listing(map(repr, others.tolist()))}"
                ". Add that to levels, or drop those trials first."
            )
        data = data.astype(object).astype(pd.CategoricalDtype(levels))
    return TRANSFORMS["C"](data, contrasts, levels=levels, **options)


def _within_limit(transform: Callable[..., Any], *args: Any, **options: Any) -> Any:
    given = inspect.signature(transform).bind(*args, **options).arguments
    for size in map(given.get, ("df", "degree", "levels")):
        if isinstance(size, Real):
            _limit(size, "It has", "columns")
    return transform(*args, **options)


def labels_of(values: Any) -> pd.Series | None:
    """Return each row's level, or None if the values are numbers."""
    raw = getattr(values, "__wrapped__", values)
    if isinstance(raw, Mapping) or np.ndim(raw) != 1:
        return None
    metadata = getattr(values, "__formulaic_metadata__", None)
    is_declared = metadata is not None and metadata.kind.value == "categorical"
    labels = pd.Series(raw)
    return labels if is_declared or labels.dtype.kind == "O" else None


def check_size(terms: Iterable[Any], values: Mapping[str, Any], n_rows: int) -> None:
    """Refuse a design with too many columns, or one that cannot fit in memory."""
    choices = {name: _choices(name, own) for name, own in values.items()}
    blocks: set[frozenset[tuple[str, int]]] = set()
    n_columns = 0
    for term in terms:
        for chosen in product(*(choices.get(f.expr, [None]) for f in term.factors)):
            if (block := frozenset(filter(None, chosen))) not in blocks:
                blocks.add(block)
                n_columns += math.prod(width for _, width in block)
                _limit(n_columns, "The formula has at least", "columns")
    check_memory(
        8.0 * _COPIES * n_rows * n_columns,
        f"The formula's {n_columns:,} columns",
        "Use fewer terms, or factors with fewer levels.",
    )


def _choices(name: str, values: Any) -> list[tuple[str, int] | None]:
    """Return what a factor brings to a term: k levels span k - 1 columns and a constant."""
    if (labels := labels_of(values)) is None:
        raw = getattr(values, "__wrapped__", values)
        width = len(raw) if isinstance(raw, Mapping) else math.prod(np.shape(raw)[1:])
        return [(name, width)]
    n_levels = len(labels.astype("category").cat.categories)
    _limit(n_levels, f"{name} has", "levels")
    return [(name, max(n_levels - 1, 1)), None]


def _limit(count: Any, owner: str, noun: str) -> None:
    if count > MOST_COLUMNS:
        raise ValueError(
            f"{owner} {count:,} {noun}, and the limit is {MOST_COLUMNS:,}. Keep numbers out of "
            "C(), merge levels, or use fewer interactions. Stimuli belong in items=."
        )
