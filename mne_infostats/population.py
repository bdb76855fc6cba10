"""How common an effect is: each subject's own test, and what they say together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from .engine.schedule import as_seed
from .inputs.predictors import Trials, subject_entry
from .inputs.readers import Reader, load
from .inputs.regions import region_column, split_roi
from .inputs.selection import Selection
from .inputs.signals import Signals
from .inputs.study import naming_subject, split_subjects, subject_name
from .results.result import StatResult
from .utils.scratch import Store
from .utils.validation import ALPHA, check_option, check_share

_PER_SUBJECT = ("y", "z", "blocks")


def subject_tests(
    test: Callable[..., StatResult],
    X: Any,
    *args: Any,
    roi: Any = None,
    unit: str = "subject",
    rng: Any = None,
    **options: Any,
) -> list[StatResult]:
    """Run a test in each subject, or each contact, on its own.

    Parameters
    ----------
    test : callable
        :func:`info_permutation_cluster_test` or :func:`regression_cluster_test`.
    X : list of subjects
        As for `test`.
    *args
        The other positional arguments of `test`, as for the whole group.
    roi : dict | list of dict | None
        Each subject's mapping from channel to region.
    unit : "subject" | "channel"
        ``"channel"`` tests each channel that has a region, corrected over its own
        times and frequencies alone.
    rng : int | numpy.random.Generator | numpy.random.RandomState | None
        The source of randomness. Each subject gets a seed of its own.
    **options
        The other keyword arguments of `test`, as for the whole group.

    Returns
    -------
    results : list of StatResult
        One per unit, ready for :func:`prevalence`. ``params["subject"]`` is the
        subject's place in `X`, and ``params["channel"]`` the contact, if it is one.
    """
    check_option("unit", unit, ("subject", "channel"))
    items, between = split_subjects(X)
    if between:
        raise ValueError("A subject's own test needs its trials, but X holds averages.")
    if unit == "channel" and roi is None:
        raise ValueError(
            'unit="channel" needs roi, to say which contacts count together.'
        )
    mappings = [None] * len(items) if roi is None else split_roi(roi, len(items))
    seeds, results = np.random.default_rng(as_seed(rng)), []
    for number, (item, mapping) in enumerate(zip(items, mappings, strict=True)):
        trials = Trials(subject_name(number, item), number, len(items), 0)
        own_args = [_own("y", value, trials) for value in args]
        own = {
            k: _own(k, v, trials) if k in _PER_SUBJECT else v
            for k, v in options.items()
        }
        if isinstance(own.get("data"), list | tuple):
            if len(own["data"]) != len(items):
                raise ValueError(
                    f"data must hold a table for each of the {len(items)} subjects."
                )
            own["data"] = own["data"][number]
        inst, seed = load(item), as_seed(seeds)
        spaces = {None: mapping}
        if unit == "channel":
            spaces = _contacts(inst, mapping, options.get("picks"), trials.name)
        for channel, space in spaces.items():
            with naming_subject(trials.name):
                result = test(inst, *own_args, roi=space, rng=seed, **own)
            result.params.update(subject=number, channel=channel)
            results.append(result)
    return results


def _own(argument: str, value: Any, trials: Trials) -> Any:
    names = isinstance(value, list | tuple) and all(isinstance(v, str) for v in value)
    shared = value is None or isinstance(value, str) or names
    return value if shared else subject_entry(argument, value, trials)


def _contacts(inst: Any, mapping: Any, picks: Any, name: str) -> dict[Any, Any]:
    """Return a mapping of its own for each usable channel that has a region."""
    signals = Signals(Reader(Selection(picks), True).read(inst, name), None, Store())
    column = region_column(mapping, signals, name)
    layout = signals.layout
    keys = (
        layout.space.tolist() if layout.info is not None else range(len(layout.space))
    )
    return {
        keys[i]: {keys[i]: column.texts[i] or column.numbers[i]}
        for i in np.flatnonzero(~column.missing & signals.usable_space())
    }


@dataclass(frozen=True)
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
    """

    n_significant: np.ndarray
    n_tested: np.ndarray
    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray
    coords: dict[str, np.ndarray]


def prevalence(
    results: Sequence[StatResult],
    *,
    alpha: float = ALPHA,
    correction: str | None = "auto",
    ci: float = 0.95,
    anywhere: str | Sequence[str] = (),
) -> Prevalence:
    """Count the units with an effect, and estimate its prevalence in the population.

    See :func:`bayesian_prevalence` for the model. It takes units as independent,
    which a patient's contacts are not: for them, trust the counts above the interval.

    Parameters
    ----------
    results : list of StatResult
        Each unit's own test, as from :func:`subject_tests`. Channels and regions are
        aligned by name.
    alpha : float
        The level of each unit's test.
    correction : str | None
        As in :meth:`StatResult.pvalues`.
    ci : float
        The posterior probability of the interval.
    anywhere : str | list of str
        Axes along which a unit counts once, if it has an effect anywhere. With
        ``"time"``, there is one count for each region; with all axes, one in all.

    Returns
    -------
    prevalence : Prevalence
        Arrays shaped like the results' maps, without the axes in `anywhere`.
    """
    if isinstance(results, StatResult) or not len(results):
        raise ValueError("results must be a list with one result for each unit.")
    coords = _common_coords(results)
    anywhere = [anywhere] if isinstance(anywhere, str) else list(anywhere)
    for dim in anywhere:
        check_option("anywhere", dim, list(coords))
    if anywhere and correction is None:
        raise ValueError("An effect anywhere needs p-values that are corrected.")
    axes = tuple(list(coords).index(dim) for dim in anywhere)
    last = list(coords)[-1]
    place = {name: i for i, name in enumerate(coords[last].tolist())}
    counts: Any = 0
    for result in results:
        own = np.zeros((2, *map(len, coords.values())), dtype=bool)
        places: Any = slice(None)
        if coords[last].dtype.kind in "UO":
            places = [place[name] for name in result.coords[last].tolist()]
        own[0][..., places] = result.mask(alpha, correction)
        own[1][..., places] = ~np.isnan(result.pvalues(None))
        counts = counts + own.any(axis=tuple(axis + 1 for axis in axes))
    kept = {dim: values for dim, values in coords.items() if dim not in anywhere}
    return Prevalence(
        counts[0], counts[1], *bayesian_prevalence(*counts, alpha=alpha, ci=ci), kept
    )


def _common_coords(results: Sequence[StatResult]) -> dict[str, np.ndarray]:
    coords = dict(results[0].coords)
    named = [dim for dim, values in coords.items() if values.dtype.kind in "UO"]
    for number, result in enumerate(results):
        for dim, values in results[0].coords.items():
            own = result.coords.get(dim)
            if own is not None and dim in named and own.dtype.kind in "UO":
                coords[dim] = pd.unique(np.concatenate([coords[dim], own]))
            elif (
                own is None
                or dim in named
                or own.shape != values.shape
                or not np.allclose(own, values)
            ):
                raise ValueError(
                    f"Result {number} differs from the first in its {dim} axis."
                )
    return coords


def bayesian_prevalence(
    n_significant: Any, n_tested: Any, *, alpha: float = ALPHA, ci: float = 0.95
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Estimate the share of a population in which a test would find a true effect.

    A unit is significant with the probability ``alpha + (1 - alpha) * prevalence``,
    and the prevalence has a uniform prior [1]_. Effects too weak for a unit's own
    test do not count, so this is a lower bound on the share that has one.

    Parameters
    ----------
    n_significant, n_tested : int | array-like of int
        The units with a significant result, and those tested. They broadcast.
    alpha : float
        The false-positive rate of each unit's test.
    ci : float
        The posterior probability of the interval.

    Returns
    -------
    estimate, low, high : ndarray
        The posterior's mode and highest-density interval; NaN where `n_tested` is 0.

    References
    ----------
    .. [1] Ince, Paton, Kay and Schyns (2021). Bayesian inference of population
       prevalence. eLife 10, e62461.
    """
    check_share("alpha", alpha)
    check_share("ci", ci)
    k, n = np.broadcast_arrays(n_significant, n_tested)
    if np.any((k < 0) | (k > n) | (k % 1 != 0) | (n % 1 != 0)):
        raise ValueError(
            "Counts must be whole numbers with 0 <= n_significant <= n_tested."
        )
    pairs, inverse = np.unique(np.c_[k.ravel(), n.ravel()], axis=0, return_inverse=True)
    rates = np.array([_posterior(a, b, alpha, ci) for a, b in pairs])[inverse.ravel()]
    estimate, low, high = np.clip((rates.T - alpha) / (1 - alpha), 0, 1).reshape(
        3, *k.shape
    )
    return estimate, low, high


def _posterior(k: int, n: int, alpha: float, ci: float) -> tuple[float, float, float]:
    """The mode and shortest interval of the rate of significance, above `alpha`."""
    if n == 0:
        return np.nan, np.nan, np.nan
    beta = stats.beta(k + 1, n - k + 1)
    mass = beta.sf(alpha)

    def interval(above: float) -> np.ndarray:
        return beta.isf(mass * np.array([above + ci, above]))

    def width(above: float) -> float:
        return float(np.ptp(interval(above)))

    inner = optimize.minimize_scalar(
        width, bounds=(0, 1 - ci), options=dict(xatol=1e-9)
    )
    low, high = interval(min((0, 1 - ci, inner.x), key=width))
    return k / n, low, high
