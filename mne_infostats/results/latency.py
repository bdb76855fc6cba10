"""The outcome of a comparison of latencies."""

from typing import NamedTuple


class LatencyDifference(NamedTuple):
    """How much later one waveform is than another.

    Attributes
    ----------
    difference : float
        The latency of `a` minus that of `b`, in s.
    low, high : float
        Its confidence interval, in s.
    p : float
        The two-tailed p-value of no difference.
    """

    difference: float
    low: float
    high: float
    p: float
