"""Puts the categories of all subjects into one order, though some lack a level."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

from ...utils.messages import listing
from .columns import Column


def category_order(parts: Sequence[Column], name: str) -> list[Any]:
    """Return the order that agrees with each subject's own."""
    orders = list(dict.fromkeys(tuple(p.categories) for p in parts if p.categories))
    levels = list(dict.fromkeys(level for order in orders for level in order))
    if len(orders) < 2:
        return levels
    if (merged := _only_order(orders) or _sorted_order(orders, levels)) is not None:
        return merged
    if any(part.ordered for part in parts):
        raise ValueError(
            f"The subjects' categories of {name} give no single order: "
            f"{listing((f'({listing(order)})' for order in orders), 3)}. Give all of them the "
            "same categories, with pandas.Categorical(values, categories, ordered=True)."
        )
    return levels


def _only_order(orders: Sequence[tuple[Any, ...]]) -> list[Any] | None:
    """Return None if the orders contradict each other, or leave a choice."""
    sorter: TopologicalSorter[Any] = TopologicalSorter()
    steps = {step for order in orders for step in pairwise(order)}
    for order in orders:
        sorter.add(order[0])
    for earlier, later in steps:
        sorter.add(later, earlier)
    try:
        merged = list(sorter.static_order())
    except CycleError:
        return None
    return merged if steps.issuperset(pairwise(merged)) else None


def _sorted_order(
    orders: Sequence[tuple[Any, ...]], levels: list[Any]
) -> list[Any] | None:
    """Pandas sorts the categories that it finds, so it would sort their union too."""
    if len({isinstance(level, str) for level in levels}) > 1:
        return None
    return sorted(levels) if all(list(o) == sorted(o) for o in orders) else None
