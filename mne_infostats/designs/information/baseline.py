"""Information about whether a sample is of the baseline or of the task.

Each tested sample is paired with one sample of the same trial's baseline, taken in
rotation, and the null swaps the two within trials (Combrisson et al. 2022, 2.5.1). The
baseline's mean would not do: it is less variable than a sample.
"""

from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ...inputs.predictors.columns import Column
from ...inputs.recordings.recording import Recording
from ...inputs.recordings.selection import Selection
from ...inputs.space.layout import Layout
from ...inputs.subjects.loaded import LoadedStudy
from ...measures.ranks import standard_scores
from ...utils.validation import check_baseline

_EXACT, _LIKELY = 0.03, 0.25
_N_COLUMNS, _N_ROWS = 256, 2048
_LABEL = "baseline or task"


class BaselinePairs:
    """Turns each trial into two: its samples, and then its baseline's."""

    def __init__(self, baseline: Any, selection: Selection) -> None:
        self.baseline, self._selection = check_baseline(baseline), selection
        self.skipped = np.zeros(0, dtype=bool)
        """A mask of the selected times that lie in the baseline."""
        self.skews: list[float] = []
        """The skewness of each recording that was baseline-corrected."""

    def __call__(self, recording: Recording) -> Recording:
        """Return the recording of pairs, at the times from tmin to tmax."""
        layout = recording.layout
        if "time" not in layout.dims:
            raise ValueError(
                "baseline needs data with times. For connectivity, estimate it in windows."
            )
        axis, times = layout.dims.index("time"), layout.coords["time"]
        before, selected = self._windows(times)
        columns = recording.columns.reshape(*layout.shape, -1)
        # Counting from the first tested sample keeps the pairs apart in time.
        partners = before[(selected - selected[~self.skipped][0]) % len(before)]
        pairs = np.stack([np.take(columns, at, axis) for at in (selected, partners)])
        data = np.take(recording.data, pairs, axis=1)
        data -= self._offsets(recording, columns, axis, before, selected[~self.skipped])
        layout = replace(layout, coords={**layout.coords, "time": times[selected]})
        places = np.arange(pairs[0].size).reshape(-1, columns.shape[-1])
        return Recording(
            data.reshape(2 * len(recording), -1),
            places,
            layout,
            owned=True,
            excerpts=recording.excerpts,
        )

    def _windows(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        step = float(np.diff(times).min()) if len(times) > 1 else 1.0
        low, high = self.baseline
        inside = (times >= (-np.inf if low is None else low - 1e-3 * step)) & (
            times <= (np.inf if high is None else high + 1e-3 * step)
        )
        selected = self._selection.times(times, step)
        if not inside.any() or inside[selected].all():
            raise ValueError(
                f"baseline={tuple(self.baseline)} must hold some times, and leave some to test. "
                f"They run from {times[0]:g} to {times[-1]:g}."
            )
        self.skipped = inside[selected]
        return np.flatnonzero(inside), selected

    def _offsets(
        self,
        recording: Recording,
        columns: np.ndarray,
        axis: int,
        before: np.ndarray,
        after: np.ndarray,
    ) -> Any:
        """Return each trial's mean over both windows if it was baseline-corrected, or 0.

        Correction makes the baseline less variable than the task, which is information.
        Removing this mean instead treats both alike, and keeps their difference.
        """
        data = recording.data
        lines = np.moveaxis(columns, axis, -1).reshape(-1, columns.shape[axis])
        some = data[:, lines[:: max(len(lines) // _N_COLUMNS, 1)]].astype(float)
        some = some[:, np.isfinite(some).all(axis=(0, 2))]
        if not some.size or not (
            recording.is_baselined or _looks_corrected(some, before)
        ):
            return 0
        self.skews.append(float(np.mean(standard_scores(some[..., after].T) ** 3)))
        means = [
            np.take(data, np.take(columns, at, axis), 1).mean(axis + 1, keepdims=True)
            for at in (before, after)
        ]
        # A mean weighs each window by its length, as it would every sample alike.
        return np.average(means, axis=0, weights=[len(before), len(after)])[
            :, np.newaxis
        ].astype(data.dtype)

    def label(self, study: LoadedStudy) -> LoadedStudy:
        """Give both halves of a pair their trial's predictors, and add y and the pairs."""
        if self.skews:
            mne.utils.logger.info(
                "The data are baseline-corrected, so each trial's whole mean is removed instead"
            )
        rows = [np.arange(subject.n_trials) // 2 for subject in study.subjects]
        columns = {
            key: [column.take(at) for column, at in zip(parts, rows, strict=True)]
            for key, parts in study.columns.items()
        }
        columns["y", _LABEL] = [
            Column.parse(np.resize([1, 0], len(at)), "y", "") for at in rows
        ]
        columns["blocks", "trial"] = [Column.parse(at, "blocks", "") for at in rows]
        selection = replace(
            study.selection, tmin=self._selection.tmin, tmax=self._selection.tmax
        )
        tables = [
            t if t is None else t.iloc[at]
            for t, at in zip(study.tables, rows, strict=True)
        ]
        return replace(study, columns=columns, tables=tables, selection=selection)

    def skipped_points(self, layout: Layout) -> np.ndarray:
        """Return a flat mask of the points that lie in the baseline."""
        shape = [-1 if dim == "time" else 1 for dim in layout.dims]
        return np.broadcast_to(self.skipped.reshape(shape), layout.shape).ravel()


def _looks_corrected(lines: np.ndarray, before: np.ndarray) -> bool:
    """Whether the sum over some window hardly varies over trials: (n_trials, n_lines, n_times).

    A window's var(sum) / Σ var(samples) does not depend on its scale, so a rise in power is
    not mistaken for this. It is compared with that of the other windows of its length.
    """
    centered = lines - lines.mean(axis=0)
    centered /= np.maximum(
        np.sqrt(np.mean(centered**2, axis=(0, 2), keepdims=True)), 1e-300
    )
    rows = centered.reshape(-1, lines.shape[-1])
    sums = np.pad(
        np.cumsum(rows[:: max(len(rows) // _N_ROWS, 1) | 1], axis=1), [(0, 0), (1, 0)]
    )
    products, totals = (
        sums.T @ sums,
        np.r_[0, np.cumsum(np.sum(np.diff(sums) ** 2, axis=0))],
    )
    own = np.diag(products)
    for length in range(2, min(2 * len(before), len(own) - 2) + 1):
        spread = own[length:] + own[:-length] - 2 * np.diag(products, length)
        ratios = spread / np.maximum(totals[length:] - totals[:-length], 1e-300)
        ratios /= max(np.quantile(ratios, 0.75), 1e-300)
        # The tested baseline is the likely window, so less evidence will do there.
        if ratios.min() < _EXACT or (
            length == len(before) and ratios[before[0]] < _LIKELY
        ):
            return True
    return False
