"""Joins the parts of a linear model's map, whose degrees of freedom may differ."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from ...engine.compose import Stitched
from ...engine.scale import CommonScale
from ...engine.schedule import Schedule


class ModelStatistic:
    """t if `signed`, or else F of `n_tested` columns, from parts that each cover some points."""

    def __init__(
        self,
        parts: Sequence[tuple[np.ndarray, Any]],
        n_tested: int,
        signed: bool,
        schedule: Schedule,
    ) -> None:
        df = np.empty(sum(len(points) for points, _ in parts))
        for points, part in parts:
            df[points] = part.df
        family: Callable[[Any], Any] = stats.t if signed else partial(stats.f, n_tested)
        self.df = df
        """The error's degrees of freedom at each point."""
        self.distribution = family(df.max())
        self.statistic = Stitched(parts, CommonScale(df, family))
        self.observed = self.statistic.maps(schedule.plan.observed(), np.float64)[0]
