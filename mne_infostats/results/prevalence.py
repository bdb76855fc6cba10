"""The counts and the posterior of a prevalence."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..utils.messages import printable
from .text.wording import count_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = ("n_significant", "n_tested", "estimate", "low", "high")


@dataclass(frozen=True, repr=False)
class Prevalence:
    """How many units show an effect, and the share of the population that would.

    Attributes
    ----------
    n_significant, n_tested : ndarray of int
        The units with a significant result, and those that were tested.
    estimate : ndarray
        The most probable prevalence, from 0 to 1; NaN where no unit was tested.
    low, high : ndarray
        The highest-density interval of its posterior.
    coords : dict of ndarray
        The names and values of these arrays' axes, as in a result.
    ci : float | None
        The probability that the interval holds; None if it was not recorded.
    """

    n_significant: np.ndarray
    n_tested: np.ndarray
    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray
    coords: dict[str, np.ndarray]
    ci: float | None = None

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row for each point.

        Returns
        -------
        table : pandas.DataFrame
            A column for each of `coords`, and then ``n_significant``, ``n_tested``,
            ``estimate``, ``low`` and ``high``.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(3, 12, 5)) + 3
        >>> test = mis.permutation_cluster_1samp_test
        >>> found = mis.prevalence([test(x, rng=0, verbose=False) for x in X])
        >>> found.to_data_frame()["n_significant"].tolist()
        [3, 3, 3, 3, 3]
        """
        places = zip(
            self.coords.items(), np.indices(np.shape(self.estimate)), strict=True
        )
        columns = {dim: values[at.ravel()] for (dim, values), at in places}
        return pd.DataFrame(columns | {k: np.ravel(getattr(self, k)) for k in _COLUMNS})

    def plot(
        self, *, axes: "Axes | Sequence[Axes] | None" = None, show: bool = True
    ) -> "Figure":
        """Draw the prevalence with its interval; for many places, the estimate alone.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | list of Axes | None
            Where to draw. The panels fill as many as there are.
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
        >>> X = np.random.default_rng(0).normal(size=(3, 12, 5)) + 3
        >>> test = mis.permutation_cluster_1samp_test
        >>> found = mis.prevalence([test(x, rng=0, verbose=False) for x in X])
        >>> found.plot(show=False).axes[0].get_ylabel()
        'Prevalence'
        """
        from ..viz.figures.prevalence import plot_prevalence

        return plot_prevalence(self, axes, show)

    def __repr__(self) -> str:
        axes = " × ".join(f"{len(values)} {dim}" for dim, values in self.coords.items())
        title = (
            f"<Prevalence | {count_range(self.n_tested)} tested, {axes or 'anywhere'}>"
        )
        table = self.to_data_frame().dropna(subset="estimate")
        if table.empty:
            return printable(title)
        best = table.sort_values(["estimate", "low"], ascending=False).to_dict(
            "records"
        )[0]
        where = ", ".join(f"{dim} {place_text(best[dim])}" for dim in self.coords)
        highest = f"Highest, at {where}: " if where else ""
        share = f"{100 * self.ci:g}% " if self.ci else ""
        return printable(
            f"{title}\n{highest}{best['estimate']:.2f} "
            f"({share}interval {best['low']:.2f} to {best['high']:.2f}), from "
            f"{best['n_significant']} significant of {best['n_tested']}"
        )


def place_text(value: Any) -> str:
    """Return a value of an axis as text; an edge is its seed and its target."""
    if isinstance(value, tuple):
        return ", ".join(dict.fromkeys(value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)
