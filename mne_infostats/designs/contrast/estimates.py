"""What a contrast reports beside its statistic: precision, Cohen's d and subjects' effects."""

import numpy as np
from scipy.linalg import helmert

from ...measures.linear.contrast import Contrast
from ...measures.linear.paired import PairedContrast
from ...measures.linear.precision import (
    greenhouse_geisser,
    precision_of_means,
    welch_error_df,
)
from ...results.precision import cohens_d_of

_MOST_SUBJECT_VALUES = 2**22
"""The subjects' effects are as large as the data, so a result holds them only up to this."""


class ContrastEstimates:
    """Collects fields of `Estimates` from the blocks of a contrast's points."""

    def __init__(self, contrast: Contrast, n_points: int, popmean: float) -> None:
        self._contrast, self._n_points, self._popmean = contrast, n_points, popmean
        self._paired = isinstance(contrast, PairedContrast)
        self._maps: dict[str, np.ndarray] = {}
        n = contrast.sizes[0]
        is_one_sample = len(contrast.sizes) == 1 + self._paired
        if is_one_sample and n * n_points <= _MOST_SUBJECT_VALUES:
            self._maps["subject_effects"] = np.full((n, n_points), np.nan)

    def add(self, points: np.ndarray, present: np.ndarray, values: np.ndarray) -> None:
        """Describe values (n_points, n_present), from which `popmean` was subtracted."""
        groups = self._samples(present, values)
        for name, found in self._describe(groups).items():
            if name not in self._maps:
                self._maps[name] = np.full(self._n_points, np.nan)
            self._maps[name][points] = found
        if "subject_effects" in self._maps:
            at = np.ix_(present[: groups[0].shape[1]], points)
            self._maps["subject_effects"][at] = groups[0].T + self._popmean

    def at(self, mask: np.ndarray) -> dict[str, np.ndarray]:
        """Return the fields at some of the points."""
        return {k: v if mask.all() else v[..., mask] for k, v in self._maps.items()}

    def cohens_d(self, means: np.ndarray) -> np.ndarray:
        """Return d of the means over clusters: (n_clusters, n_rows, n_conditions) with NaN."""
        values = means[..., 0] - means[..., 1] if self._paired else means[..., 0]
        groups = None if self._paired else self._contrast.groups.tolist()
        return cohens_d_of(values.T, groups, self._popmean)[0]

    def _samples(self, present: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
        """Return each group's values; of two paired conditions, their differences alone."""
        sizes = np.bincount(self._contrast.groups[present])
        groups = np.split(values, np.cumsum(sizes)[:-1], axis=1)
        return [groups[0] - groups[1]] if self._paired and len(groups) == 2 else groups

    def _describe(self, groups: list[np.ndarray]) -> dict[str, np.ndarray]:
        kind, k = self._contrast.kind, len(groups)
        if k <= 2:
            return precision_of_means(groups, kind)._asdict()
        if self._paired:
            contrasts = helmert(k) @ np.stack(groups, axis=1)
            residuals = contrasts - contrasts.mean(axis=2, keepdims=True)
            df = np.array((k - 1) * (groups[0].shape[1] - 1))
            return {"df": df, "epsilon": greenhouse_geisser(residuals)}
        if kind == "welch":
            return {"df": welch_error_df(groups)}
        return {"df": np.array(sum(values.shape[1] - 1 for values in groups))}
