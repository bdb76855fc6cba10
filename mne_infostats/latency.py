"""The test of whether one effect comes earlier than another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import mne

from .designs.latency.difference import LatencyOptions, latency_difference
from .inputs.subjects.study import Study
from .results.latency import LatencyDifference
from .results.result import StatResult
from .utils.types import LatencyMeasure, Picks, Polarity, Rng


def compare_latencies(
    a: StatResult | Study | Sequence[mne.Evoked],
    b: StatResult | Study | Sequence[mne.Evoked],
    *,
    measure: LatencyMeasure = "area",
    fraction: float = 0.5,
    polarity: Polarity = None,
    paired: bool = True,
    picks: Picks | Mapping[str, Picks] = None,
    tmin: float | None = None,
    tmax: float | None = None,
    ci: float = 0.95,
    rng: Rng = None,
) -> LatencyDifference:
    """Estimate how much later `a` is than `b`: two conditions, groups or regions.

    Each side's picks are averaged into one waveform for each subject. The latency is that
    of the largest deflection of their grand average, and the interval comes from 2,000
    resamples of subjects. Only a difference is given, because every estimate of an onset
    itself is late. A warning says if a side has no one clear deflection with one peak.

    Parameters
    ----------
    a, b : StatResult | Study | list of Evoked
        Results over time that hold each subject's effect, as those of a one-sample, paired
        or random-effects test do; studies (whose subjects are paired by name, and whose
        trials are averaged); or one average for each subject.
    measure : "area" | "peak"
        ``"area"`` is the time by which the deflection has `fraction` of its area.
        ``"peak"`` is the time at which it rises through `fraction` of its height.
    fraction : float
        Between 0 and 1. For ``"peak"``, 1 gives the time of the peak itself.
    polarity : "positive" | "negative" | None
        The sign of the deflection, counted from the value that a result was tested
        against. None takes each side's largest, whatever its sign.
    paired : bool
        Whether `a` and `b` hold the same subjects, in the same order.
    picks : str | list | dict | None
        The channels or regions to average; None takes all. A dict with the keys ``"a"``
        and ``"b"`` gives each side its own. Choose them, and the window, without regard
        to the difference.
    tmin, tmax : float | None
        The window in s. It should hold the whole deflection of both sides.
    ci : float
        The interval's coverage.
    rng : int | numpy.random.Generator | numpy.random.RandomState | None
        The source of randomness.

    Returns
    -------
    result : LatencyDifference
        The ``difference`` a − b with its bounds ``low`` and ``high``, all in s, and ``p``.
        Results of bare arrays have no times, so for them these and the window are in samples.

    Examples
    --------
    The second set of averages is the first, delayed by four samples (31 ms).

    >>> import mne_infostats as mis
    >>> epochs = mis.simulation.simulate_eeg(8, 40, effect=1, rng=0).epochs
    >>> early = [subject["win"].average() for subject in epochs]
    >>> late = [evoked.copy().shift_time(4 / 128) for evoked in early]
    >>> later = mis.compare_latencies(late, early, picks="Pz", tmin=0.2, tmax=0.7, rng=0)
    >>> print(f"{1000 * later.difference:.0f} ms")
    31 ms
    """
    asked = LatencyOptions(
        measure=measure,
        fraction=fraction,
        polarity=polarity,
        paired=bool(paired),
        picks=picks,
        tmin=tmin,
        tmax=tmax,
        ci=ci,
    )
    return latency_difference(a, b, asked, rng)
