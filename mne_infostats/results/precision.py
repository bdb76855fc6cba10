"""A result's degrees of freedom, t and Cohen's d at each point.

A design may store these as maps. Otherwise, as in the results of earlier releases, they
follow from the subjects' effects or from the statistic.
"""

import numpy as np
from scipy import stats

from ..utils.arrays import divided, mean_of_present, members
from .parts import Parts


def error_df(parts: Parts) -> np.ndarray:
    """Return the error's degrees of freedom; NaN if the statistic has none."""
    _, arrays, description = parts
    if "df" in arrays:
        return arrays["df"]
    df = description.quantities.df
    if df is not None and (effects := _one_map_each(parts)) is not None:
        counts = arrays.get("subject_weights", ~np.isnan(effects)).sum(axis=0)
        return df - (np.nanmax(counts) - counts).astype(
            float
        )  # less those who lack a point
    return np.full(arrays["stat"].shape, np.nan if df is None else float(df))


def effect_t(parts: Parts) -> np.ndarray | None:
    """Return the effect over its standard error, also where the statistic is its square."""
    _, arrays, description = parts
    if description.quantities.effect_is_t:
        return arrays["stat"]
    if "standard_error" not in arrays:
        return None
    excess = arrays["effect"] - description.quantities.no_effect
    return divided(excess, arrays["standard_error"])


def standardized(parts: Parts) -> tuple[np.ndarray, np.ndarray] | None:
    """Return Cohen's d, and the size of one sample whose mean is as precise."""
    _, arrays, description = parts
    if "cohens_d" in arrays:
        return arrays["cohens_d"], arrays["n_effective"]
    if (effects := _one_map_each(parts)) is None:
        return None
    return cohens_d_of(
        effects, description.method.subject_groups, description.quantities.no_effect
    )


def cohens_d_of(
    values: np.ndarray, groups: list[int] | None, no_effect: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return d and the effective size, of one or two groups along axis 0. NaN is absent."""
    sets = [values[rows] for rows in members(np.array(groups or [0] * len(values)))]
    means = [mean_of_present(own, 0) for own in sets]
    sizes = np.array([np.sum(~np.isnan(own), axis=0) for own in sets], float)
    squares = sum(
        np.nansum((x - m) ** 2, axis=0) for x, m in zip(sets, means, strict=True)
    )
    deviation = np.sqrt(divided(np.asarray(squares), sizes.sum(axis=0) - len(sets)))
    reference = means[1] if len(sets) > 1 else no_effect
    n_effective = 1 / divided(np.ones_like(sizes), sizes).sum(axis=0)
    return divided(means[0] - reference, deviation), n_effective


def _one_map_each(parts: Parts) -> np.ndarray | None:
    effects = parts.arrays.get("subject_effects")
    return (
        effects
        if effects is not None and effects.shape[1:] == parts.layout.shape
        else None
    )


def parametric_p(parts: Parts, epsilon: np.ndarray | float = 1.0) -> np.ndarray | None:
    """Return the textbook p-value of t or F, whose degrees of freedom `epsilon` shrinks."""
    _, arrays, description = parts
    stat, df, tail = arrays["stat"], error_df(parts), description.tail
    if df_effect := description.method.numerator_df:
        return stats.f.sf(stat, epsilon * df_effect, epsilon * df)
    if not description.quantities.effect_is_t:
        return None
    return stats.t.sf(tail * stat, df) if tail else 2 * stats.t.sf(np.abs(stat), df)


def stat_with_df(parts: Parts, point: int) -> str:
    """Name the statistic at a flat point, as in "t(15)" or "F(2, 28)"."""
    description = parts.description
    name, df = description.quantities.stat_name, error_df(parts).flat[point]
    if np.isnan(df) or description.method.distribution not in ("t", "F"):
        return name
    error = f"{round(df, 1):.10g}"
    df_effect = description.method.numerator_df
    return f"{name}({df_effect}, {error})" if df_effect else f"{name}({error})"
