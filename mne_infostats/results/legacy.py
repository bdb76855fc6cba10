"""Fills in what the `params` of earlier releases did not record."""

from typing import Any

_UNSIGNED_EFFECTS = (
    "info_permutation_cluster_test",
    "info_connectivity_test",
    "surrogate_test",
    "analytic_test",
)


def keys_added_since(params: dict[str, Any]) -> dict[str, Any]:
    """Return a value for each later key, inferred from the keys of the first release."""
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
        "scoring": None,
        "exclude": None,
        "checks": [],
        "corrections": [],
    }
