"""The object that every test returns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..engine.corrections.tdp import calibrated_step, lower_bound
from ..engine.schedule import as_seed
from ..inputs.space.layout import Layout
from ..utils.arrays import members
from ..utils.types import CorrectionName, FileName, MapName, Rng
from ..utils.validation import (
    ALPHA,
    check_alpha,
    check_choice,
    check_count,
    check_share,
)
from . import storage
from .absence import as_mask
from .checks import check_table
from .consistency import NO_MAPS
from .convert import public_layout, to_mne
from .description import Description
from .effect_sizes import subject_means
from .follow_up import FollowUp
from .influence import leave_one_out
from .intervals import effect_interval
from .mne_clusters import mne_clusters
from .parts import Parts
from .patterns import activation_patterns
from .presentation import Presentation
from .pvalues import correct, require_correction
from .records import flatten
from .table import cluster_table

_UNTESTED = {"labels": -1, "tfce_scores": 0.0}
_MNE_ORDER = ("t_obs", "clusters", "cluster_pv", "H0")


class StatResult(Presentation, FollowUp):
    """The outcome of a test. Get it from a test or from :func:`read_result`.

    It unpacks and indexes like the tuple of ``mne.stats``:
    ``t_obs, clusters, cluster_pv, H0 = result``. Maps have space last, and are NaN
    where nothing was tested.

    Attributes
    ----------
    stat : ndarray, shape (n_times, n_space) or (n_freqs, n_times, n_space)
        The statistic before any enhancement: t, F, or the measure.
    effect : ndarray, shaped like `stat`
        The effect size in the unit ``params["effect_unit"]``. Under RFX it is the
        mean over subjects. A regression term with several columns has one map for
        each of ``params["columns"]``, along a new first axis.
    subject_effects : ndarray, shape (n_subjects, ...) | None
        Under RFX, each subject's effect; NaN where a subject lacks a channel. A one-sample
        or paired test holds each observation or difference, up to four million values.
    dims : tuple of str
        The axes' names, such as ``"freq"``, ``"time"`` and ``"space"``. Temporal
        generalisation has ``"train_time"`` and ``"test_time"``.
    coords : dict of ndarray
        Each axis's values: Hz, s, and channel or region names, vertex numbers, or
        (seed, target) names. For arrays they are indices.
    params : dict
        The options as they were applied, with the seed and the versions.
    """

    def __init__(
        self, layout: Layout, arrays: dict[str, np.ndarray], params: dict[str, Any]
    ) -> None:
        self._layout, self._arrays = layout, arrays
        self.stat, self.effect = arrays["stat"], arrays["effect"]
        self.subject_effects = arrays.get("subject_effects")
        self.dims, self.coords, self.params = layout.dims, layout.coords, params

    @property
    def _description(self) -> Description:
        """Read anew each time, since users may change `params`, say to relabel a figure."""
        return Description.from_params(self.params)

    @property
    def _parts(self) -> Parts:
        return Parts(self._layout, self._arrays, self._description)

    @property
    def t_obs(self) -> np.ndarray:
        """The map that ``mne.stats`` returns: `stat`, or its signed TFCE scores."""
        return self._arrays[self._description.point_scores or "stat"]

    @cached_property
    def clusters(self) -> list[Any]:
        """Each cluster's indices along each axis, or its mask under ``out_type``.

        Under TFCE, every point is a cluster.
        """
        return mne_clusters(self._parts, self._members)

    @property
    def cluster_pv(self) -> np.ndarray:
        """The corrected p-value of each of `clusters`."""
        if self._description.point_scores:
            return np.nan_to_num(self._arrays["p_cluster"].ravel(), nan=1.0)
        return self._arrays["cluster_pv"]

    @property
    def H0(self) -> np.ndarray:
        """The most extreme cluster statistic of each draw, the observed one first.

        In a family, it is the most extreme in any member, on the scale of this one. If
        places with very few subjects were set apart (``params["strata"]``), it gives the
        p-values of all other places, and not theirs.
        """
        return self._arrays["H0"]

    @property
    def checks(self) -> pd.DataFrame:
        """The assumptions that the test checked, one in each row.

        The columns are ``name``, ``passed``, the ``finding`` and, for a failed check,
        ``advice`` on what to do. Where the data cannot show a violation, the finding
        starts with "Could not tell"; ``passed`` is False only for a check that failed.
        The table is empty for a result that was saved without checks.
        """
        return check_table(self._description.checks)

    @property
    def cell_means(self) -> np.ndarray | None:
        """For a term of an ANOVA, the mean in each of ``params["cells"]``; otherwise None.

        The shape is (n_cells, ...), and the unit that of the data. Each group of subjects
        counts alike, and covariates are not adjusted for.
        """
        return self._arrays.get("cell_means")

    @property
    def noise_ceiling(self) -> tuple[np.ndarray, np.ndarray] | None:
        """For a model of an RSA with several subjects, ``(low, high)``; otherwise None.

        The true model's mean correlation would lie between these two maps, given the noise
        in the data. They do not bound a partial correlation.
        """
        bounds = self._arrays.get("noise_ceiling")
        return None if bounds is None else (bounds[0], bounds[1])

    @cached_property
    def _members(self) -> list[np.ndarray]:
        """The flat indices of each row of the table."""
        labels = self._arrays["labels"].ravel()
        inside = np.flatnonzero(labels >= 0)
        return [inside[cluster] for cluster in members(labels[inside]) if len(cluster)]

    def __len__(self) -> int:
        return len(_MNE_ORDER)

    def __iter__(self) -> Iterator[Any]:
        return (getattr(self, name) for name in _MNE_ORDER)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return tuple(getattr(self, name) for name in _MNE_ORDER[index])
        return getattr(self, _MNE_ORDER[index])

    def pvalues(self, correction: CorrectionName = "auto") -> np.ndarray:
        """Return a map of p-values. Every correction comes from the same run.

        Parameters
        ----------
        correction : str | None
            ``"cluster"`` (which ``"auto"`` means, but ``"fdr"`` for analytic tests, and
            ``"maxstat"`` for single values such as windows) gives each point the p of its
            cluster and 1 outside clusters, or its own p under TFCE. ``"maxstat"``
            compares each point with the null of the map's maximum. ``"fdr"``
            (Benjamini-Hochberg) and ``"bonferroni"`` adjust the pointwise p-values
            that None gives. ``"stepdown"`` and ``"depth"`` are sharper tests of single
            points, for a test that was run with them in ``corrections``.

        Returns
        -------
        p : ndarray, shaped like `stat`
            Never 0; NaN where nothing was tested.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> result.pvalues("maxstat").shape
        (20,)
        """
        return correct(self._arrays, self._description, correction, ALPHA)

    def mask(
        self, alpha: float = ALPHA, correction: CorrectionName = "auto"
    ) -> np.ndarray:
        """Return the points whose p-value is at most `alpha`.

        Parameters
        ----------
        alpha : float
            The significance level, between 0 and 1.
        correction : str | None
            As in :meth:`pvalues`.

        Returns
        -------
        mask : ndarray of bool, shaped like `stat`
            False where nothing was tested.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> np.flatnonzero(result.mask(0.01, "maxstat")).tolist()
        [8, 9, 10, 11]
        """
        check_alpha(alpha)
        return correct(self._arrays, self._description, correction, alpha) <= alpha

    def true_discoveries(self, mask: ArrayLike, alpha: float = ALPHA) -> int:
        """Return how many of some points have an effect, at least.

        The bounds of all masks hold at once, so a mask may be chosen after seeing the data.
        The test must have been run with ``corrections=["tdp"]``.

        Parameters
        ----------
        mask : ndarray of bool, shaped like `stat`
            The points. An entry of `clusters` is taken too.
        alpha : float
            The chance that any mask's bound is too high.

        Returns
        -------
        n_points : int
            The lower bound. It does not say which of the points they are.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(
        ...     X, corrections=["tdp"], rng=0, verbose=False
        ... )
        >>> result.true_discoveries(result.mask(0.01, "maxstat"))
        4
        """
        require_correction("tdp", self._description)
        check_share("alpha", alpha)
        chosen = as_mask(mask, self.stat.shape)
        return lower_bound(
            self._arrays["tdp_p"][chosen], calibrated_step(self._arrays, alpha)
        )

    def cluster_means(self, cluster: int) -> pd.DataFrame:
        """Return each subject's mean over a cluster.

        The test chose these points for their large effect, so the means overstate it. Show
        them, but do not test them again. A cluster of F may hold effects of both signs,
        which would cancel, so only the points whose effect goes the way of the peak's are
        averaged. For information, all points are.

        Parameters
        ----------
        cluster : int
            Its place in `clusters`, which is the index of :meth:`to_data_frame`.

        Returns
        -------
        table : pandas.DataFrame
            A row for each subject or observation. Under RFX the column ``effect`` holds its
            own effect. Otherwise there is a column for each condition within subjects, or
            one called ``mean``, in the data's unit. ``group`` names independent groups.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> result.cluster_means(result.to_data_frame().index[0]).shape
        (12, 1)
        """
        return subject_means(self._parts, *self._cluster(cluster))

    def _cluster(self, cluster: int) -> tuple[int, np.ndarray]:
        """Return the label and the flat points of a row of the table."""
        number = check_count("cluster", cluster, 0)
        if self._description.point_scores:
            labels = self._arrays["labels"].ravel()
            number = labels[number] if number < len(labels) else -1
        if not 0 <= number < len(self._members):
            raise ValueError(
                f"There is no cluster {cluster}. Pass an index of to_data_frame()."
            )
        return number, self._members[number]

    def leave_one_out(self) -> pd.DataFrame:
        """Return each significant cluster's statistic and effect without each subject.

        They are those of the subjects' :meth:`cluster_means`. The clusters stay as the test
        found them, so compare the subjects with each other, and test nothing again. A test
        that pools trials, such as FFX, holds no such values.

        Returns
        -------
        table : pandas.DataFrame
            A row for each ``cluster`` with p <= 0.05 and each ``subject``. ``stat`` is t or
            F across the other subjects, and ``effect`` is in the unit of `effect`; of several
            columns, it is the one that is largest at the peak. Both are NaN if the model
            cannot do without that subject. For information across subjects' averages, they
            are those of a linear model of y, with the share of variance as the effect.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> bool(result.leave_one_out()["stat"].min() > 10)
        True
        """
        table = self.to_data_frame()
        significant = table.index[table["p"] <= ALPHA].tolist()
        return leave_one_out(self._parts, {k: self._cluster(k) for k in significant})

    def effect_interval(
        self, ci: float = 0.95, *, n_bootstraps: int = 2000, rng: Rng = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the interval on `effect` that figures show.

        It holds at each point on its own. It is not corrected, so it is no test. It is
        the t interval, which for information is widened by resampling subjects; that
        needs twelve of them, and warns with fewer. For the analytic test of rPDC it comes
        from the non-central χ².

        Parameters
        ----------
        ci : float
            The interval's nominal coverage.
        n_bootstraps : int
            For information, the number of resamples.
        rng : int | numpy.random.Generator | numpy.random.RandomState | None
            The source of randomness. None takes the result's own seed.

        Returns
        -------
        low, high : ndarray, shaped like `effect`
            The bounds, in the effect's unit; NaN where nothing was tested.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> low, high = result.effect_interval()
        >>> bool(low[10] < 3 < high[10])
        True
        """
        check_share("ci", ci)
        bounds = effect_interval(
            self._arrays,
            self._description,
            ci,
            check_count("n_bootstraps", n_bootstraps, 2),
            None if rng is None else as_seed(rng),
        )
        if bounds is None:
            raise ValueError(
                "An interval needs a t statistic, or the subjects' own effects, which only "
                "an RFX result holds. For a term of an ANOVA, see point_table()."
            )
        self._warn_if_interval_is_rough()
        return bounds[0], bounds[1]

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row per cluster, from the smallest p.

        Under TFCE, a row is a connected region of points with p <= 0.05, with its
        smallest p and its largest score. A cluster's span describes the data; it
        does not establish when or where an effect begins.

        Returns
        -------
        table : pandas.DataFrame
            Its index is the cluster's position in `clusters`; under TFCE, that of the
            region's best point. The columns are
            ``p``, its Monte Carlo standard error ``p_error``, the cluster's
            ``stat``, ``sign`` and ``size`` in points, and ``peak_stat`` and
            ``peak_effect`` (the effect where the statistic peaks). As the axes allow,
            there are ``peak_time``, ``tmin``
            and ``tmax`` (s); ``peak_freq``, ``fmin`` and ``fmax`` (Hz); and
            ``peak_channel``, ``n_channels`` and ``channels`` (names, vertex numbers
            or indices; edges as pairs of names), with ``peak_hemi`` on a surface. For the
            windows of :meth:`Study.average`, all these say ``window`` in place of ``channel``.
            ``mean_effect`` is the effect's mean over the cluster, and ``max_effect`` its
            largest value, at ``max_effect_time``, ``_freq`` and ``_channel``. Where subjects
            or groups are compared, ``cohens_d`` is that of their means over it. Where F joins
            effects of both signs, both are of the peak's sign; the other sign has
            ``opposite_size`` points, with the mean ``opposite_effect``. The test selected
            the points, so all of these are too large. If it was asked for, ``tdp`` is the
            share of the cluster that has an effect, at least, with 95% confidence. For
            an effect with a sign, ``contrast`` says what it subtracts from what. Of a
            term with several columns, a row gives the one that is largest at the peak.
            ``number`` is what text and figures call the cluster, as in "Cluster 1".

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> int(result.to_data_frame().query("p <= 0.01")["sign"].item())
        1
        """
        return cluster_table(
            self._layout, self._arrays, self._members, self._description
        )

    def to_mne(
        self,
        what: MapName = "stat",
        *,
        correction: CorrectionName = "auto",
        fill: float | None = None,
    ) -> Any:
        """Return a map as the MNE object that fits the input.

        Parameters
        ----------
        what : "stat" | "effect" | "p"
            The map. It keeps its own unit, so plot sensors with ``scalings=1``.
        correction : str | None
            For ``"p"``, as in :meth:`pvalues`.
        fill : float | None
            The value, in the map's unit, of points that were not tested, such as a
            baseline or a flat channel. None leaves them NaN, which ``Evoked.plot``
            refuses. For drawing, take 0, or 1 for ``"p"``. Pairs of nodes that are no
            edge of the result stay NaN.

        Returns
        -------
        inst : Evoked | AverageTFR | Spectrum | SourceEstimate | connectivity container
            A volume or mixed estimate for such input. The effect of a term with
            several columns is a list, one for each.

        Examples
        --------
        >>> import mne
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 1, 20))
        >>> epochs = mne.EpochsArray(X, mne.create_info(["Cz"], 100, "eeg"), verbose=False)
        >>> result = mis.permutation_cluster_1samp_test(epochs, rng=0, verbose=False)
        >>> result.to_mne("effect").ch_names
        ['Cz']
        """
        check_choice("what", what, MapName)
        values = self.pvalues(correction) if what == "p" else self._arrays[what]
        if not isinstance(fill, Real | None):
            raise TypeError(f"fill must be a number or None, got {fill!r}.")
        if fill is not None:
            values = np.where(np.isnan(values), fill, values)
        if values.ndim > self.stat.ndim:
            columns = zip(values, self._description.method.effect_columns, strict=True)
            return [to_mne(self._layout, column, name) for column, name in columns]
        return to_mne(self._layout, values, what)

    def patterns(self) -> Any:
        """Return a decoding test's activation pattern, averaged over subjects.

        A decoder's weights also cancel noise, so they do not show where the effect lies. The
        pattern, which is the signals' covariance times the weights, does (Haufe et al. 2014).
        It is fitted to all training trials, and is not tested. A channel has the value from
        its own region or searchlight, and is NaN where nothing was decoded.

        Returns
        -------
        inst : Evoked | AverageTFR | Spectrum | SourceEstimate | ndarray
            The object that fits the input; for arrays, an array shaped like one trial. It has
            the signals' unit, and shows the second class less the first, in sorted order, or
            the change per unit of a continuous y. For more classes it is a list, with each
            class less the mean of all. An ``Evoked`` says which in its comment.

        Examples
        --------
        >>> import mne_infostats as mis
        >>> epochs = mis.simulation.simulate_eeg(4, 40, effect=2, rng=0).epochs
        >>> result = mis.decoding_cluster_test(
        ...     epochs, "outcome", tmin=0.35, tmax=0.45, rng=0, verbose=False
        ... )
        >>> result.patterns().get_peak()[0]
        'Pz'
        """
        return activation_patterns(self._parts)

    def save(self, fname: FileName, overwrite: bool = False) -> None:
        """Write the result to an HDF5 file, which :func:`read_result` opens.

        Parameters
        ----------
        fname : path-like
            The file's name, by convention ending in ``-stat.h5``.
        overwrite : bool
            Whether to replace an existing file. If saving fails, that file stays
            as it was.

        Examples
        --------
        >>> import tempfile
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.save(f"{folder}/erp-stat.h5")
        ...     mis.read_result(f"{folder}/erp-stat.h5").stat.shape
        (20,)
        """
        storage.write(fname, contents_of(self), overwrite)


def spread(
    arrays: Mapping[str, np.ndarray | None], points: np.ndarray, shape: tuple[int, ...]
) -> dict[str, np.ndarray]:
    """Spread values at some points (a flat mask) over whole maps."""
    maps = {name: values for name, values in arrays.items() if values is not None}
    for name in maps.keys() - NO_MAPS:
        leading = maps[name].shape[:-1]
        full = np.full((*leading, points.size), _UNTESTED.get(name, np.nan))
        full[..., points] = maps[name]
        maps[name] = full.reshape(*leading, *shape)
    return maps


def build_result(
    layout: Layout, maps: dict[str, np.ndarray], description: Description
) -> StatResult:
    """Return a result that shares nothing with the test's inputs."""
    return StatResult(public_layout(layout), maps, flatten(description))


def record_origin(result: StatResult, subject: int, channel: Any) -> None:
    """Note in a result which subject, and which of its contacts, it is of."""
    result.params.update(subject=subject, channel=channel)


def contents_of(result: StatResult) -> storage.Contents:
    """Return what a result's file holds."""
    return result._layout, result._arrays, result.params


def parts_of(result: StatResult) -> Parts:
    """Return a result's axes, arrays and description."""
    return result._parts
