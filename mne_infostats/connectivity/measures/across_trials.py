"""Connectivity across trials, at each time, from Gaussian-copula information.

Signals are normal scores over trials, shape (n_times, n_nodes, n_trials).

Transfer entropy is what a seed's past tells about a target beyond the target's own past
(Schreiber 2000). For Gaussian scores it follows from one partial correlation.

The other measures ask how two nodes carry information about a predictor y. Interaction
information is positive if they tell more together than the sum of each alone, and
negative if they repeat each other (McGill 1954). Redundancy and synergy split it by
taking the weaker node's information as the shared part (Barrett 2015). Feature-specific
information transfer (FIT) is the part of the transfer that is about y (Celotto et al.
2023), here with that same minimum for the shared part.
"""

from typing import Any

import numpy as np

from ...measures.information.design import Design
from ...measures.information.gaussian import correlation_bits
from ...measures.information.gcmi import GaussianCopula
from ...measures.ranks import standard_scores

ABOUT_Y = ("ii", "redundancy", "synergy", "fit")


class _Lagged:
    """Correlations across trials between nodes at two times."""

    def __init__(self, signals: np.ndarray, first: int) -> None:
        self._normalized = standard_scores(signals) / np.sqrt(signals.shape[-1])
        self._first = first

    def __call__(self, delay: int, later: int = 0) -> np.ndarray:
        """Return [time, node `delay` ago, node `later` ago], from the first time on."""
        stop = len(self._normalized)
        past, present = (
            self._normalized[self._first - d : stop - d] for d in (delay, later)
        )
        return past @ present.swapaxes(1, 2)


def transfer_entropy(
    signals: np.ndarray, seeds: np.ndarray, targets: np.ndarray, delays: range
) -> np.ndarray:
    """Return I(seed's past; target | target's past), averaged over delays.

    The shape is (n_times - largest delay, n_pairs).
    """
    lagged, total = _Lagged(signals, delays[-1]), 0
    for delay in delays:
        across, pasts = lagged(delay), lagged(delay, delay)[:, seeds, targets]
        flow, memory = across[:, seeds, targets], across[:, targets, targets]
        total += transfer_bits(flow, memory, pasts, signals.shape[-1])
    return np.asarray(total) / len(delays)


def transfer_bits(
    flow: np.ndarray, memory: np.ndarray, pasts: np.ndarray, n_trials: int
) -> np.ndarray:
    """Return the bits of the partial correlation (flow - memory pasts) / sqrt(unexplained).

    `flow` correlates the seed's past with the target, `memory` the target's own past with
    it, and `pasts` the two pasts.
    """
    unexplained = np.maximum((1 - memory**2) * (1 - pasts**2), 1e-12)
    return correlation_bits(
        (flow - memory * pasts) / np.sqrt(unexplained), n_trials - 2
    )


class PairInformation:
    """Information about y in two nodes a and b. A row is an edge at a time.

    ii = I(a, b; y) - I(a; y) - I(b; y)
    redundancy = min(I(a; y), I(b; y))
    synergy = I(a, b; y) - max(I(a; y), I(b; y))
    fit = the lesser of what a's past, beyond b's, shares with b and y

    For "fit", `signals` may be overwritten.

    Only the nodes' signals are stored: pairs are put together a tile at a time.
    """

    def __init__(
        self,
        method: str,
        signals: np.ndarray,
        design: Design,
        rows: tuple[np.ndarray, np.ndarray, np.ndarray],
        delays: range,
    ) -> None:
        self._method, self._design, self._delays = method, design, delays
        self._times, self._seeds, self._targets = rows
        self._n_nodes = signals.shape[1]
        if method == "fit":
            self._measure_flows(signals)
        else:
            self._signals, signals = signals, signals.copy()
        self._nodes = GaussianCopula().prepare(
            signals.reshape(-1, 1, len(design)), design
        )

    def _measure_flows(self, signals: np.ndarray) -> None:
        """Keep what the target's present shares with each past; y plays no part."""
        lagged, times = (
            _Lagged(signals, self._delays[-1]),
            self._times - self._delays[-1],
        )
        self._flows = np.empty((len(self._delays), 2, len(times), 1), np.float32)
        for flows, delay in zip(self._flows, self._delays, strict=True):
            r = lagged(delay)[times, [self._seeds, self._targets], self._targets]
            flows[..., 0] = correlation_bits(r, signals.shape[-1] - 1)

    def transfer_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the terms of fit = max(0, min(I(a's past; b) - memory, limit)).

        Both are at the observed y, with the shape (n_delays, n_rows, 1).
        """
        observed = self.reorder(np.arange(len(self._design))[np.newaxis], np.float64)
        nodes = self._nodes.evaluate(slice(None), observed).reshape(
            -1, self._n_nodes, 1
        )
        present, memory = nodes[self._times, self._targets], self._flows[:, 1].copy()
        limits = np.empty_like(memory)
        for limit, own, delay in zip(limits, memory, self._delays, strict=True):
            sent, had = nodes[self._times - delay, [self._seeds, self._targets]]
            limit[:] = np.minimum(np.minimum(sent, present) - had, present - own)
        return limits, memory

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        """Return the predictor, which nodes and pairs share."""
        return self._nodes.reorder(orders, dtype)

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        """Return bits, shape (n_rows, n_draws)."""
        times, seeds, targets = (
            self._times[rows],
            self._seeds[rows],
            self._targets[rows],
        )
        start = times[0] - (self._delays[-1] if self._method == "fit" else 0)
        span = slice(start * self._n_nodes, (times[-1] + 1) * self._n_nodes)
        nodes = self._nodes.evaluate(span, predictor)
        nodes = nodes.reshape(-1, self._n_nodes, nodes.shape[-1])
        first, second = nodes[times - start, seeds], nodes[times - start, targets]
        if self._method == "redundancy":
            return np.minimum(first, second)
        if self._method == "fit":
            total = np.zeros_like(second)
            for delay, (flow, memory) in zip(
                self._delays, self._flows[:, :, rows], strict=True
            ):
                past = times - start - delay
                # What the seed's past and the target both tell about y, beyond the
                # target's past; then what the seed's past and y both tell about the
                # target, beyond it.
                about_y = np.minimum(nodes[past, seeds], second) - nodes[past, targets]
                about_target = np.minimum(flow, second) - memory
                total += np.maximum(np.minimum(about_y, about_target), 0)
            return total / len(self._delays)
        pairs = self._signals[times[:, np.newaxis], np.column_stack([seeds, targets])]
        joint = (
            GaussianCopula()
            .prepare(pairs, self._design)
            .evaluate(slice(None), predictor)
        )
        return joint - (
            first + second if self._method == "ii" else np.maximum(first, second)
        )
