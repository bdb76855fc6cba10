"""Fills in what the `params` of earlier releases did not record.

Those releases left some facts only in a test's name or in their own English, so this is
the one place that reads either. The texts below are theirs, and must not follow ours.
"""

import re
from typing import Any

_UNSIGNED_EFFECTS = (
    "info_permutation_cluster_test",
    "info_connectivity_test",
    "surrogate_test",
    "analytic_test",
)


def keys_added_since(params: dict[str, Any]) -> dict[str, Any]:
    """Return a value for each later key, inferred from the keys of earlier releases."""
    matrix = re.fullmatch(r"(\d+) x \d+ matrix", str(params.get("adjacency")))
    return {
        **_quantities(params),
        **_columns(params),
        "n_groups": len(_listed(params, "n_observations")),
        "adjacency_size": int(matrix[1]) if matrix else None,
        "waveform_kind": _waveform_kind(_texts(params, "waveform_conditions")),
        "scoring": None,
        "exclude": None,
        "checks": [],
        "corrections": [],
    }


def _listed(params: dict[str, Any], key: str) -> list[Any]:
    """A damaged value counts as absent here, and is refused when its own key is read."""
    return params[key] if isinstance(params.get(key), list) else []


def _texts(params: dict[str, Any], key: str) -> list[str]:
    return list(map(str, _listed(params, key)))


def _quantities(params: dict[str, Any]) -> dict[str, Any]:
    stat_name, two_tailed = params.get("stat_name"), params.get("tail") == 0
    one_sided_test = params["test"] in _UNSIGNED_EFFECTS
    has_hat = "sigma" in str(params.get("function_options"))
    no_effect = 0.0
    if one_sided_test and params.get("measure") == "lda":
        no_effect = 0.5
    elif one_sided_test and params.get("measure") in ("dcor", "estimator", "function"):
        no_effect = params.get("chance", params.get("null_mean", 0.0))
    return {
        "stat_is_signed": stat_name in ("t", "z", "Statistic")
        or (two_tailed and stat_name != "F"),
        "effect_is_signed": not one_sided_test or two_tailed,
        "effect_is_t": stat_name == "t" and "df" in params and not has_hat,
        "no_effect": no_effect,
    }


def _columns(params: dict[str, Any]) -> dict[str, Any]:
    from_names = map(_meaning_of_name, _texts(params, "columns"))
    meanings = _texts(params, "column_meanings") or list(from_names)
    return {
        "column_meanings": meanings,
        "column_lines": [re.split("(?<=,) (?=at )", meaning) for meaning in meanings],
        "column_is_slope": list(map(_is_slope, meanings)),
    }


def _meaning_of_name(column: str) -> str:
    """The first release holds a column's name alone, which lacks the reference level."""
    if "[" not in column and column != "Intercept":
        return f"slope over “{column}”"
    level = re.fullmatch(r"[\w ]+\[T\.([^\]]*)\]", column)
    return f"“{level[1]}” − the reference level" if level else f"the beta of “{column}”"


def _is_slope(meaning: str) -> bool:
    is_mean = meaning.lstrip("(").startswith(("the level", "the beta of “Intercept”"))
    return "slope over" in meaning or not (is_mean or " − " in meaning)


def _waveform_kind(conditions: list[str]) -> str | None:
    if len(conditions) == 3 and all(name.endswith(" third") for name in conditions):
        return "thirds"
    return "mean" if conditions == ["mean"] else None
