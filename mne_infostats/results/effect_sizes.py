"""The size of each cluster's effect. The test chose these points, so all are too large."""

import numpy as np
import pandas as pd

from ..utils.arrays import mean_of_present, members
from .description import Description, SubjectSample
from .parts import Parts
from .polarity import peak_of, split_by_polarity
from .text.wording import kinds_of


def subject_means(parts: Parts, number: int, points: np.ndarray) -> pd.DataFrame:
    """Return each subject's mean over a cluster, given its number and its flat points."""
    layout, arrays, description = parts
    method, sample, rows = description.method, description.sample, description.rows
    groups, names = rows.row_groups, rows.conditions
    if names:
        values = arrays["cluster_means"][number]
    elif "subject_effects" in arrays:
        points = split_by_polarity(
            parts, kinds_of(layout), points, peak_of(parts, points)
        )[0]
        values = _effect_means(arrays, points)
        names = method.effect_columns if len(method.effect_columns) > 1 else ["effect"]
        groups = method.subject_group_names or groups
    else:
        raise ValueError(
            "This result holds no values of single subjects. Those need RFX, an ANOVA, a "
            "contrast, or one average for each subject."
        )
    ids = sample.subject_ids if isinstance(sample, SubjectSample) else None
    usable = ids and all(ids) and len(set(ids)) == len(values)
    index = pd.Index(ids if usable else range(len(values)), name="subject")
    table = pd.DataFrame(values, index, names)
    if groups:
        table.insert(0, "group", groups, allow_duplicates=True)
    return table


def cohens_d(
    arrays: dict[str, np.ndarray],
    description: Description,
    points: np.ndarray,
    column: int,
) -> float:
    """Return the subjects' mean effect over a cluster, in their standard deviations."""
    values = _effect_means(arrays, points)[:, column]
    groups = np.array(description.method.subject_groups or [0] * len(values))
    groups, values = groups[~np.isnan(values)], values[~np.isnan(values)]
    sets = [values[rows] for rows in members(groups)]
    variance = sum(np.var(x) * len(x) for x in sets) / max(len(groups) - len(sets), 1)
    reference = sets[1].mean() if len(sets) > 1 else description.quantities.no_effect
    return (
        float((sets[0].mean() - reference) / np.sqrt(variance)) if variance else np.nan
    )


def _effect_means(arrays: dict[str, np.ndarray], points: np.ndarray) -> np.ndarray:
    effects = arrays["subject_effects"]
    values = effects.reshape(len(effects), -1, arrays["stat"].size)[..., points]
    return mean_of_present(values, -1)
