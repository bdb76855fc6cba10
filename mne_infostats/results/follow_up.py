"""The methods of a result that answer a reviewer: the classic table, and evidence of absence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..utils.messages import AssumptionWarning, warn
from ..utils.types import CorrectionName, EffectRange
from ..utils.validation import ALPHA, check_share
from .absence import bayes_map, claimed_points, effect_bound
from .bayes import Prior
from .intervals import interval_caveat
from .parts import Parts
from .points import point_table
from .pvalues import correct
from .text.absence import evidence_paragraph

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class FollowUp:
    """The part of :class:`StatResult` that is about the effect's size at single points."""

    @property
    def _parts(self) -> Parts:
        raise NotImplementedError

    def _warn_if_interval_is_rough(self) -> None:
        if caveat := interval_caveat(*self._parts[1:]):
            warn(caveat, AssumptionWarning)

    def point_table(
        self, correction: CorrectionName = "auto", *, ci: float = 0.95
    ) -> pd.DataFrame:
        """Return one row for each tested point, such as each window of ``study.average``.

        Parameters
        ----------
        correction : str | None
            That of ``p_corrected``, as in :meth:`pvalues`. A cluster's p is not that of its
            points, so here ``"auto"`` means ``"maxstat"``, or ``"fdr"`` for an analytic test.
        ci : float
            The coverage of each point's own interval, which is not corrected.

        Returns
        -------
        table : pandas.DataFrame
            A column for each axis, such as ``time`` (s) and ``channel`` or ``window``.
            Then ``stat``, the error's ``df``, the test's uncorrected ``p``, ``p_corrected``,
            and ``effect`` between ``low`` and ``high``, which are NaN without an interval.
            Where they apply, there are F's ``df_effect``, the ``contrast`` that the effect
            is of, ``cohens_d``, a covariate's ``slope``, and ``p_parametric`` from the t or
            F distribution. Three or more conditions within subjects have Greenhouse and
            Geisser's ``epsilon``, and ``p_gg``, the parametric p that it corrects.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> result.point_table().query("p_corrected <= 0.01")["time"].tolist()
        [8, 9, 10, 11]
        """
        check_share("ci", ci)
        _, arrays, description = parts = self._parts
        if correction == "auto" and description.resampled:
            correction = "maxstat"
        p = correct(arrays, description, correction, ALPHA)
        self._warn_if_interval_is_rough()
        return point_table(parts, p, ci)

    def bayes_factors(
        self, scale: float = 0.707, interval: EffectRange = None
    ) -> np.ndarray:
        """Return, for a t test, how much better an effect predicts the data than none.

        By convention, a value below 1/3 is evidence that there is no effect, and one above
        3 that there is. Bayes factors are not corrected over points, so in a map some
        exceed 3 by chance. They assume normal data.

        Parameters
        ----------
        scale : float
            The scale of the Cauchy prior on Cohen's d: half of all effects are expected to
            be larger.
        interval : (float | None, float | None) | None
            The values of d to which the prior is cut. ``(0, None)`` expects a positive
            effect, and ``(0.5, None)`` one of at least medium size. The test's ``tail``
            plays no part.

        Returns
        -------
        factors : ndarray, shaped like `stat`
            BF₁₀, against an effect of exactly 0; NaN where nothing was tested.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> np.flatnonzero(result.bayes_factors() > 100).tolist()
        [8, 9, 10, 11]
        """
        return bayes_map(self._parts, Prior.of_options(scale, interval))

    def effect_bound(
        self, mask: ArrayLike | None = None, alpha: float = ALPHA
    ) -> float:
        """Return a size that the effect stays below, at every point of a mask.

        If that size is too small to matter, the data show that no effect there matters,
        which a large p-value does not. It is the equivalence test of two one-sided tests.

        Parameters
        ----------
        mask : ndarray of bool, shaped like `stat` | None
            The points, of one channel type, and chosen without regard to the data. None
            takes all that were tested.
        alpha : float
            The chance that the true effect exceeds the bound anywhere in the mask.

        Returns
        -------
        bound : float
            The effect's distance from no effect, in either direction and in the unit of
            `effect`: V for EEG, and partial η² for a term of an ANOVA.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> result.effect_bound(np.arange(20) < 8) < 1.5 < 3 < result.effect_bound()
        True
        """
        bound = effect_bound(self._parts, mask, alpha)
        self._warn_if_interval_is_rough()
        return bound

    def evidence_paragraph(
        self,
        mask: ArrayLike | None = None,
        alpha: float = ALPHA,
        *,
        scale: float = 0.707,
        interval: EffectRange = None,
    ) -> str:
        """Report :meth:`effect_bound` and, for a t test, :meth:`bayes_factors`, for a paper.

        Parameters
        ----------
        mask : ndarray of bool, shaped like `stat` | None
            As in :meth:`effect_bound`.
        alpha : float
            As in :meth:`effect_bound`.
        scale : float
            As in :meth:`bayes_factors`.
        interval : (float | None, float | None) | None
            As in :meth:`bayes_factors`.

        Returns
        -------
        text : str
            The bound with its unit, the prior, and how many points favour no effect.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> result.evidence_paragraph()[:40]
        'With 95% confidence, the mean lay within'
        """
        parts, prior = self._parts, Prior.of_options(scale, interval)
        self._warn_if_interval_is_rough()
        return evidence_paragraph(parts, claimed_points(parts, mask), alpha, prior)

    def plot_evidence(
        self,
        mask: ArrayLike | None = None,
        alpha: float = ALPHA,
        *,
        scale: float = 0.707,
        interval: EffectRange = None,
        axes: Axes | Sequence[Axes] | None = None,
        show: bool = True,
    ) -> Figure:
        """Draw :meth:`bayes_factors`, if the test has them, and :meth:`effect_bound`.

        Parameters
        ----------
        mask : ndarray of bool, shaped like `stat` | None
            As in :meth:`effect_bound`.
        alpha : float
            As in :meth:`effect_bound`.
        scale : float
            As in :meth:`bayes_factors`.
        interval : (float | None, float | None) | None
            As in :meth:`bayes_factors`.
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
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> len(result.plot_evidence(show=False).axes)
        2
        """
        from ..viz.figures.absence import plot_evidence

        parts, prior = self._parts, Prior.of_options(scale, interval)
        self._warn_if_interval_is_rough()
        return plot_evidence(
            parts, claimed_points(parts, mask), alpha, prior, axes, show
        )
