"""Numbers, units and places as a reader sees them, alike in figures, tables and text."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...inputs.space.layout import SOURCE_KINDS, Layout
from ...utils.messages import plural


class Unit(NamedTuple):
    """A unit for display, and the factor that turns a result's values into it."""

    factor: float = 1.0
    name: str = ""

    def text(self, value: float) -> str:
        """Return a value with this unit."""
        return f"{number(value * self.factor)} {self.name}".rstrip()

    def label(self, quantity: str) -> str:
        """Return the label of an axis."""
        return f"{quantity} ({self.name})" if self.name else quantity


INPUT_UNITS = Unit(1.0, "input units")

_PREFIXED = {"V": Unit(1e6, "µV"), "T": Unit(1e15, "fT"), "T/m": Unit(1e13, "fT/cm")}
_CHANNELS = {
    "eeg": ("EEG channel", _PREFIXED["V"]),
    "seeg": ("sEEG contact", _PREFIXED["V"]),
    "ecog": ("ECoG contact", _PREFIXED["V"]),
    "dbs": ("DBS contact", _PREFIXED["V"]),
    "mag": ("magnetometer", _PREFIXED["T"]),
    "grad": ("gradiometer", _PREFIXED["T/m"]),
    "csd": ("CSD channel", Unit(1e3, "mV/m²")),
    "hbo": ("HbO channel", Unit(1e6, "µM")),
    "hbr": ("HbR channel", Unit(1e6, "µM")),
}
_ROLES = {"train_time": " in training", "test_time": " in testing"}
_AXIS_UNITS = {"time": "s", "freq": "Hz", "lag": "samples"}


def minus(value: str) -> str:
    """Set a formatted number with a true minus sign."""
    return "−" + value[1:] if value[0] == "-" else value


def number(value: float) -> str:
    """Give three digits, or all before the point, with a true minus sign."""
    text = f"{value:,.0f}" if 999.5 <= abs(value) < 1e7 else f"{value + 0.0:.3g}"
    return minus(text)


def p_value(p: float, alpha: float) -> tuple[str, str]:
    """Return "=" or "<", and p with more digits where rounding would reach `alpha`."""
    if p < 0.001:
        return ("<", "0.001") if alpha >= 0.001 else ("=", f"{p:.3g}")
    digits = 3
    while digits < 12 and np.sign(round(p, digits) - alpha) != np.sign(p - alpha):
        digits += 1
    return "=", f"{p:.{digits}f}"


def p_text(p: float, alpha: float) -> str:
    """Return "p = 0.012"."""
    return " ".join(["p", *p_value(p, alpha)])


def joined(items: Iterable[Any]) -> str:
    """Return "a, b and c"."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def quoted(names: Iterable[Any]) -> str:
    """Join the user's own names."""
    return joined(f"“{name}”" for name in names)


def count_range(counts: Any) -> str:
    """Return "12", or "9 to 12"."""
    low, high = np.min(counts), np.max(counts)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def kinds_of(layout: Layout) -> np.ndarray:
    """Return the channel type along the last axis; empty text where there is none."""
    if layout.info is None or layout.element != "channel":
        return np.full(layout.shape[-1], "")
    return layout.channel_types


def signal_unit(layout: Layout, kind: str) -> Unit:
    """Return the unit of the signals of one channel type."""
    known = layout.kind == "evoked" and kind in _CHANNELS
    if known or layout.member_unit in _PREFIXED:
        return _CHANNELS[kind][1] if known else _PREFIXED[layout.member_unit]
    # MNE does not record whether these are power, decibels, ratios or z-scores.
    return INPUT_UNITS if layout.kind in ("tfr", "spectrum", *SOURCE_KINDS) else Unit()


def prefixed(unit: str) -> Unit:
    """Return the usual multiple of an SI unit, such as µV; any other unit stays."""
    return _PREFIXED.get(unit, Unit(1.0, unit))


def noun_of(layout: Layout, kind: str) -> str:
    """Return what one part of space is called."""
    if layout.windows:
        return "window"
    if kind == "misc":  # also what names from an array's coordinates become
        return "channel"
    if kind:
        return _CHANNELS[kind][0] if kind in _CHANNELS else f"{kind} channel"
    if layout.kind in SOURCE_KINDS:
        return "source"
    if layout.element == "edge" and all(a == b for a, b in layout.space):
        return "node"
    return layout.element if layout.named_space else "location"


def count_places(layout: Layout, places: np.ndarray) -> str:
    """Count parts of space by their type: "102 magnetometers and 60 EEG channels"."""
    kinds = kinds_of(layout)[places]
    return joined(
        plural(int(np.sum(kinds == kind)), noun_of(layout, kind))
        for kind in dict.fromkeys(kinds)
    )


def hemispheres(layout: Layout) -> np.ndarray:
    """Return "left", "right" or "volume" for each source."""
    sizes = list(map(len, layout.vertices or []))
    names = [] if layout.kind == "volume" else ["left", "right"]
    names += ["volume"] * len(sizes)
    return np.repeat(names[: len(sizes)], sizes)


def place_name(layout: Layout, place: int) -> str:
    """Name a part of space. Vertex numbers restart, so a source names its hemisphere."""
    value = layout.space[place]
    if layout.kind not in SOURCE_KINDS:
        return layout.name(value) if layout.named_space else f"location {value}"
    if (side := hemispheres(layout)[place]) != "volume":
        return f"{side} hemisphere, vertex {value}"
    if layout.positions is None:
        return f"volume source {value}"
    x, y, z = (1e3 * layout.positions[place]).round()
    side = {-1: "left", 0: "midline", 1: "right"}[int(np.sign(x))]
    return f"{side}, ({number(x)}, {number(y)}, {number(z)}) mm in {frame_name(layout)}"


def frame_name(layout: Layout) -> str:
    """Name the frame of the sources' positions. That of a forward model is the head's."""
    return f"{layout.frame or 'source space'} coordinates"


def axis_unit(layout: Layout, dim: str) -> str:
    """Return the unit of an axis other than space. Those of arrays are unknown."""
    if (layout.signals or layout).kind == "array":
        return ""
    return _AXIS_UNITS.get("time" if dim.endswith("_time") else dim, "")


def span_text(layout: Layout, dim: str, places: Sequence[int] | np.ndarray) -> str:
    """Return the range of some places on an axis, such as "211 to 625 ms"."""
    values, unit = layout.coords[dim][np.asarray(places)], axis_unit(layout, dim)
    if values.dtype.kind not in "fiu":
        return f"{dim} {quoted(dict.fromkeys(values))}"
    ends = np.array([values.min(), values.max()], float)
    if unit == "s":
        # Enough digits to tell which sample is meant.
        step = np.abs(np.diff(layout.coords[dim])).min(initial=1)
        ends, unit = (1e3 * ends).round(int(step < 0.999e-3) + int(step < 2e-4)), "ms"
    digits = 7 if unit == "ms" or values.dtype.kind != "f" else 4
    texts = dict.fromkeys(minus(f"{end + 0.0:.{digits}g}") for end in ends)
    if unit:
        return f"{' to '.join(texts)} {unit}{_ROLES.get(dim, '')}"
    name = dim if layout.has_values(dim) else f"{dim} index"
    return f"{name} {' to '.join(texts)}"


def point_name(layout: Layout, point: Sequence[int], dims: Iterable[str]) -> str:
    """Name a point's place along some axes, space first."""
    at = dict(zip(layout.dims, point, strict=True))
    return ", ".join(
        place_name(layout, at[dim])
        if dim == "space"
        else span_text(layout, dim, [at[dim]])
        for dim in sorted(dims, key=lambda dim: dim != "space")
    )
