"""Says what a signed effect subtracts from what."""

import re

from .description import Description
from .text.contrast import ContrastMethod
from .text.difference import DifferenceMethod
from .text.regression import RegressionMethod

SLOPE = "slope over"
"""How the meaning of a regression's column introduces a number."""

LEVEL = "the level"
"""How it introduces a level's own mean."""

_OF_TEST = {
    "baseline_test": "each window − the baseline",
    "condition_test": "the first condition − the second",
}


def direction(description: Description, column: int = 0) -> str:
    """Return the meaning of an effect's map, such as “win” − “loss”; or else nothing.

    It never starts with the user's own text, which a spreadsheet could take for a formula.
    """
    method = description.method
    if isinstance(method, RegressionMethod):
        known = method.column_meanings
        return known[column] if known else _from_name(method.columns[column])
    if isinstance(method, DifferenceMethod):
        return "“{}” − “{}”".format(*method.levels)
    if isinstance(method, ContrastMethod):
        n_groups = len(getattr(description.sample, "n_observations", ()))
        if method.group_names and n_groups == 2:
            return "“{}” − “{}”".format(*method.group_names)
        word = "condition" if method.paired else "group"
        return f"{word} 0 − {word} 1" if n_groups == 2 else ""
    return _OF_TEST.get(description.test, "")


def _from_name(column: str) -> str:
    """Older results hold a column's name alone, which lacks the reference level."""
    if "[" not in column and column != "Intercept":
        return f"{SLOPE} “{column}”"
    level = re.fullmatch(r"[\w ]+\[T\.([^\]]*)\]", column)
    return f"“{level[1]}” − the reference level" if level else f"the beta of “{column}”"
