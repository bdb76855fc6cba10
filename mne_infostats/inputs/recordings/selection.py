"""Which channels, times and frequencies the user asked for."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from ...utils.state import quiet_mne
from ..space.layout import blank_evoked


@dataclass(frozen=True)
class Selection:
    """The options ``picks``, ``tmin``, ``tmax``, ``fmin`` and ``fmax``."""

    picks: Any = None
    tmin: float | None = None
    tmax: float | None = None
    fmin: float | None = None
    fmax: float | None = None

    def refuse(self, what: str, *options: str) -> None:
        """Raise an error if one of these options is set."""
        for option in options:
            if getattr(self, option) is not None:
                raise ValueError(
                    f"{option} does not apply to {what}. Leave it out, and select "
                    "the data beforehand or with exclude."
                )

    def by_name(self, info: mne.Info) -> "Selection":
        """Turn channel numbers into names, as later subjects may be ordered anew."""
        picks = sorted(self.picks) if isinstance(self.picks, set) else self.picks
        if picks is None or isinstance(picks, str):
            return self
        if not isinstance(picks, slice):
            picks = np.atleast_1d(picks)
            if picks.dtype.kind in "UO":
                return replace(self, picks=picks.tolist())
        try:
            return replace(self, picks=np.array(info.ch_names)[picks].tolist())
        except IndexError:
            raise ValueError(
                f"picks must be channel names, types, or numbers below "
                f"{info['nchan']}, got {self.picks!r}."
            ) from None

    @property
    def names(self) -> list[str]:
        """What `picks` lists, if it lists text."""
        picks = [self.picks] if isinstance(self.picks, str) else self.picks
        return picks if isinstance(picks, list) else []

    @quiet_mne()
    def channels(self, info: mne.Info) -> np.ndarray:
        """Return the numbers of the good channels that are picked; maybe none."""
        number = {name: i for i, name in enumerate(info.ch_names)}
        if self.picks is None:
            picked = _data_channels(info)
        elif any(name in number for name in self.names):
            picked = [name for name in dict.fromkeys(self.names) if name in number]
        else:
            try:
                picked = blank_evoked(info).pick(self.picks).ch_names
            except ValueError:  # other subjects may have these
                picked = []
        return np.array([number[n] for n in picked if n not in info["bads"]], int)

    def nodes(self, nodes: list[str]) -> list[str]:
        """Return the picked nodes of a connectivity container."""
        if not self.names or not all(isinstance(name, str) for name in self.names):
            raise ValueError(
                f"For connectivity, picks must name nodes, such as {nodes[:2]}."
            )
        return self.names

    def times(self, times: np.ndarray, step: float) -> np.ndarray:
        """Return the samples from tmin to tmax, each rounded to a sample as in MNE."""
        return _between(times, self.tmin, self.tmax, 0.4999 * step, "tmin and tmax")

    def freqs(self, freqs: np.ndarray) -> np.ndarray:
        """Return the frequencies from fmin to fmax."""
        return _between(freqs, self.fmin, self.fmax, 1e-9, "fmin and fmax")


def _data_channels(info: mne.Info) -> list[str]:
    types = info.get_channel_types()
    try:
        wanted = set(info.get_channel_types(only_data_chs=True)) - {"ref_meg"}
    except ValueError:
        wanted = set()
    if not wanted:
        raise ValueError(
            f"There are no data channels, only {', '.join(sorted(set(types)))}. "
            "Name the channels to test with picks."
        )
    return [n for n, kind in zip(info.ch_names, types, strict=True) if kind in wanted]


def _between(
    values: np.ndarray, low: float | None, high: float | None, slack: float, names: str
) -> np.ndarray:
    inside = np.ones(len(values), dtype=bool)
    if low is not None:
        inside &= values >= low - slack
    if high is not None:
        inside &= values <= high + slack
    if not inside.any():
        raise ValueError(
            f"Nothing lies between {names} ({low}, {high}): the data run from "
            f"{values[0]:g} to {values[-1]:g}. Times are in s, frequencies in Hz."
        )
    return np.flatnonzero(inside)
