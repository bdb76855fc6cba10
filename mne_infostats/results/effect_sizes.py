"""The size of each cluster's effect. The test chose these points, so all are too large."""

import numpy as np
import pandas as pd

from ..utils.arrays import mean_of_present
from .description import Description, SubjectSample
from .parts import Parts
from .polarity import peak_of, split_by_polarity
from .precision import cohens_d_of
from .text.wording import kinds_of

NO_SUBJECT_VALUES = (
    "This result holds no values of single subjects. Those "
    "need RFX, an ANOVA, a contrast, or one average for each subject."
)


def subject_means(parts: Parts, number: int, points: np.ndarray) -> pd.DataFrame:
    """Return each subject's mean over a cluster, given its number and its flat points."""
    _, arrays, description = parts
    method, rows = description.method, description.rows
    groups, names = rows.row_groups, rows.conditions
    if names:
        values = arrays["cluster_means"][number]
    elif "subject_effects" in arrays:
        values = effect_means(parts, points)
        names = method.effect_columns if len(method.effect_columns) > 1 else ["effect"]
        groups = method.subject_group_names or groups
    else:
        raise ValueError(NO_SUBJECT_VALUES)
    table = pd.DataFrame(values, subject_index(description, len(values)), names)
    if groups:
        table.insert(0, "group", groups, allow_duplicates=True)
    return table


def subject_index(description: Description, n_subjects: int) -> pd.Index:
    """Return the subjects' identifiers, or else their places."""
    sample = description.sample
    ids = sample.subject_ids if isinstance(sample, SubjectSample) else None
    usable = ids and all(ids) and len(set(ids)) == n_subjects
    return pd.Index(ids if usable else range(n_subjects), name="subject")


def effect_means(parts: Parts, points: np.ndarray) -> np.ndarray:
    """Average each subject's effects over a cluster's points that go the way of its peak."""
    peak = peak_of(parts, points)
    leading = split_by_polarity(parts, kinds_of(parts.layout), points, peak)[0]
    return _effect_means(parts.arrays, leading)


def cohens_d(
    parts: Parts, points: np.ndarray, column: int, cluster: int | None
) -> float:
    """Return the subjects' mean effect over some points, in their standard deviations.

    `cluster` is the cluster whose ``cluster_means`` are of just these points, if any is.
    """
    _, arrays, description = parts
    if cluster is not None and "cluster_d" in arrays:
        return float(arrays["cluster_d"][cluster])
    if len(points) == 1 and "cohens_d" in arrays:
        return float(arrays["cohens_d"].flat[points[0]])
    if "subject_effects" not in arrays:
        return np.nan
    values, groups = _effect_means(arrays, points), description.method.subject_groups
    return float(
        cohens_d_of(values, groups, description.quantities.no_effect)[0][column]
    )


def _effect_means(arrays: dict[str, np.ndarray], points: np.ndarray) -> np.ndarray:
    effects = arrays["subject_effects"]
    values = effects.reshape(len(effects), -1, arrays["stat"].size)[..., points]
    return mean_of_present(values, -1)
