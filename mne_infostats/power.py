"""How many subjects a study needs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from .designs.options import CommonOptions, Options
from .designs.power.forecast import forecast_power
from .designs.signature import public_test
from .inputs.types import Subject
from .results.result import StatResult
from .utils.types import Tail
from .utils.validation import ALPHA, check_share

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@public_test(without=["corrections", "nan_policy"])
def power_curve(
    pilot: Subject | StatResult,
    effect: float,
    n_subjects: int | Sequence[int],
    *,
    where: np.ndarray,
    n_studies: int = 500,
    alpha: float = ALPHA,
    tail: Tail = 0,
    **common: Unpack[CommonOptions],
) -> pd.DataFrame:
    """Forecast the power of a one-sample or paired cluster test, for several sample sizes.

    Studies are simulated with normal noise that is correlated as the pilot's is, and with
    the effect that you name. The power is the share of them in which a significant cluster
    touches `where`. The pilot's own effect is not used: if it led you to choose `where`,
    or to plan the study at all, it is too large.

    Parameters
    ----------
    pilot : array | list | StatResult
        One map for each subject, as :func:`permutation_cluster_1samp_test` takes them; for
        two conditions, their difference. Or a result that holds ``subject_effects``. Its
        points and neighbours are used, but not its other options.
    effect : float
        Cohen's d at each point of `where`: the mean over subjects, in their standard
        deviations. Take the smallest effect that you would not want to miss.
    n_subjects : int | list of int
        The sizes of the planned study.
    where : ndarray of bool
        The points that have the effect, shaped like the test's ``stat``.
    n_studies : int
        The number of studies that are simulated for each size.
    alpha : float
        The significance level.
    %(tail)s
    %(t_threshold)s
    n_permutations : int
        The number of permutations of the planned test.
    %(common)s

    Returns
    -------
    table : pandas.DataFrame
        A row for each size, with ``n_subjects``, ``power``, and its 95% bounds ``low`` and
        ``high``. Those allow for the simulation's own error, but not for the pilot's.
        :func:`plot_power_curve` draws it.

    Examples
    --------
    >>> import numpy as np
    >>> import mne_infostats as mis
    >>> pilot = np.random.default_rng(0).normal(size=(20, 50))
    >>> where = np.arange(50) // 10 == 2
    >>> table = mis.power_curve(pilot, 0.5, [10, 60], where=where, n_studies=100, rng=0)
    >>> (table["power"] > 0.8).tolist()
    [False, True]
    """
    options = Options(**common, tail=tail)
    return forecast_power(pilot, effect, n_subjects, where, n_studies, alpha, options)


def plot_power_curve(
    table: pd.DataFrame,
    *,
    target: float = 0.8,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw power against the number of subjects.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`power_curve`.
    target : float
        The power that you aim for, which is drawn as a line.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import numpy as np
    >>> import mne_infostats as mis
    >>> pilot = np.random.default_rng(0).normal(size=(20, 50))
    >>> where = np.arange(50) // 10 == 2
    >>> table = mis.power_curve(pilot, 0.5, [10, 60], where=where, n_studies=100, rng=0)
    >>> mis.plot_power_curve(table, show=False).axes[0].get_xlabel()
    'Subjects'
    """
    from .viz.figures.power import plot_power

    check_share("target", target)
    if not {"n_subjects", "power", "low", "high"} <= set(getattr(table, "columns", ())):
        raise TypeError("table must be the DataFrame that power_curve returns.")
    return plot_power(table, target, axes, show)
