"""Transfer between signals when the sender's trials are reordered, and the receiver's not.

Signals are normal scores over trials, shape (n_times, n_nodes, n_trials). A row is an
edge at a time; `rows` holds their times (ascending), seeds and targets.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...measures.information.design import Design
from ...measures.information.gaussian import correlation_bits
from ...measures.linalg import column_basis
from ...measures.ranks import normal_scores, standard_scores
from ...utils.arrays import joint_codes, members
from .across_trials import PairInformation, transfer_bits

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]

_BIN_SIZE = 4  # larger bins let y itself pass for transfer, and smaller ones lose power


class _Flows(NamedTuple):
    """Correlations of senders at one time, shape (n_rows, n_draws)."""

    rows: slice
    """The rows that lie one of the delays later, counted within the tile."""
    delays: np.ndarray
    """Each row's delay, as a position among the delays."""
    with_present: np.ndarray
    with_past: np.ndarray
    """With the target at its row's time, and at the sender's."""


class ShuffledSenders:
    """r(seed's past in reordered trials, target), for every row and delay.

    The part of a sender that lies in the columns of `held` stays in its trial.
    """

    def __init__(
        self, signals: np.ndarray, rows: Rows, delays: range, held: np.ndarray
    ) -> None:
        self.n_trials, self.rows, self.delays = signals.shape[-1], rows, delays
        self._signals = standard_scores(signals, np.float32) / np.float32(
            self.n_trials**0.5
        )
        self._held = column_basis(held - held.mean(axis=0))

    def trials(self) -> np.ndarray:
        """Return the signals without the part that stays: (n_trials, n_nodes, n_times)."""
        return (self._signals - self._signals @ self._held @ self._held.T).T

    def memory(self) -> np.ndarray:
        """Return r(target's past, target), shape (n_delays, n_rows, 1)."""
        times, _, targets = self.rows
        x = self._signals.astype(float)
        own = [np.sum(x[:-d] * x[d:], axis=2)[times - d, targets] for d in self.delays]
        return np.array(own, np.float32)[..., np.newaxis]

    def flows(self, rows: slice, orders: np.ndarray, dtype: type) -> Iterator[_Flows]:
        """Reorder the senders once at each time, for all rows and delays that use it."""
        times, seeds, targets = (values[rows] for values in self.rows)
        senders, seeds = np.unique(seeds, return_inverse=True)
        receivers, targets = np.unique(targets, return_inverse=True)
        shortest, longest = self.delays[0], self.delays[-1]
        for sent in range(times[0] - longest, times[-1] - shortest + 1):
            at = slice(*times.searchsorted([sent + shortest, sent + longest + 1]))
            if at.start == at.stop:
                continue
            first, last = times[at.start], times[at.stop - 1]
            received = self._signals[np.r_[sent, first : last + 1][:, None], receivers]
            products = received.reshape(-1, self.n_trials) @ self._reordered(
                self._signals[sent, senders].astype(dtype), orders
            )
            r = products.reshape(-1, len(receivers), len(senders), len(orders))
            ends = targets[at], seeds[at]
            delays = times[at] - sent - shortest
            yield _Flows(at, delays, r[1 + times[at] - first, *ends], r[0, *ends])

    def _reordered(self, senders: np.ndarray, orders: np.ndarray) -> np.ndarray:
        """Return shape (n_trials, n_senders × n_draws)."""
        fixed = (senders @ self._held @ self._held.T).astype(senders.dtype)
        moved = np.take(senders - fixed, orders, axis=1)
        if self._held.size:
            moved += fixed[:, np.newaxis]
        return moved.reshape(-1, self.n_trials).T


class ShuffledTransfer:
    """Transfer entropy, whose null is that the sender is independent of the receiver."""

    def __init__(self, signals: np.ndarray, rows: Rows, delays: range) -> None:
        nothing = np.empty((signals.shape[-1], 0))
        self.senders = ShuffledSenders(signals, rows, delays, nothing)
        self._memory = self.senders.memory()

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        """Keep the orders: senders are reordered a tile at a time."""
        return orders, dtype

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        """Return bits, shape (n_rows, n_draws)."""
        (orders, dtype), memory = predictor, self._memory[:, rows]
        total = np.zeros((memory.shape[1], len(orders)), dtype)
        for at, delays, flow, pasts in self.senders.flows(rows, orders, dtype):
            own = memory[delays, np.r_[at]].astype(dtype)
            total[at] += transfer_bits(flow, own, pasts, self.senders.n_trials)
        return total / len(memory)


class FeatureTransfer:
    """Feature-specific transfer, with the sender shuffled among trials alike in y.

    Each signal then keeps its information about y, and they share nothing else
    (Celotto et al. 2023). So only one of the measure's terms changes from draw to draw.
    `signals` may be overwritten.
    """

    def __init__(
        self, signals: np.ndarray, design: Design, rows: Rows, delays: range
    ) -> None:
        # Trials are only roughly alike in a continuous y, so what follows it stays put.
        held = np.hstack([_continuous_columns(design), design.indicators()])
        self.senders = ShuffledSenders(signals, rows, delays, held)
        self._cells = alike_in_y(design)
        self.y_shuffled = PairInformation("fit", signals, design, rows, delays)
        """The same measure under the other null, in which y moves."""
        self._limits, self._memory = self.y_shuffled.transfer_limits()

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        """Order each cell's trials as the draw ranks them, which is uniform if it is."""
        within = np.empty_like(orders)
        within[:, np.argsort(self._cells, kind="stable")] = np.argsort(
            self._cells * len(self._cells) + orders, axis=1
        )
        return within, dtype

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        """Return bits, shape (n_rows, n_draws).

        They are always float64. Where the limits decide, every draw then ties exactly.
        """
        limits, memory = self._limits[:, rows], self._memory[:, rows]
        total = np.zeros((limits.shape[1], len(predictor[0])))
        for at, delays, flow, _ in self.senders.flows(rows, *predictor):
            cell = delays, np.r_[at]
            shared = correlation_bits(flow, self.senders.n_trials - 1) - memory[cell]
            total[at] += np.minimum(shared, limits[cell]).clip(0)
        return total / len(limits)


def _continuous_columns(design: Design) -> np.ndarray:
    """Return each subject's y as normal scores, and as standardised values.

    The ranks of a noisy response to y lie between the two: they follow y's order where
    its values are far apart, and blur it where they are close.
    """
    columns = np.empty((len(design), 2 * design.y.shape[1]))
    for trials in members(design.groups) if design.y.size else []:
        y = design.y[trials].T
        columns[trials] = np.vstack([normal_scores(y), standard_scores(y)]).T
    return columns


def alike_in_y(design: Design) -> np.ndarray:
    """Code the trials of one subject, block and class, and one bin of a continuous y."""
    cells = joint_codes(design.exchangeable(), design.classes)
    bins = np.zeros(design.y.shape, int)
    for trials in members(cells) if design.y.size else []:
        n_bins = max(int((len(trials) / _BIN_SIZE) ** (1 / design.y.shape[1])), 1)
        for column, values in enumerate(design.y[trials].T):
            # Equal values share a bin, as they share a rank.
            ranks = np.sort(values).searchsorted(values)
            bins[trials, column] = ranks * n_bins // len(trials)
    return joint_codes(cells, *bins.T)
