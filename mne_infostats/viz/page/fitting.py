"""Makes a panel's text fit into the room that it has, at any size and in any font."""

import re
import textwrap
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties
from matplotlib.text import Annotation, Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedLocator, Locator

_NARROWEST = 8  # characters
_MATH = re.compile(r"\\math\w+|[${}^]")
_GLUED = re.compile(r" (?=[=<] )|(?<= [=<]) |(?<=\d) (?=(?:Hz|ms|mm)\b)")
"""The spaces in "p < 0.01" and "20 Hz", at which no line breaks."""


def plain(text: Any) -> str:
    """Keep Matplotlib from reading the user's text as mathematics."""
    text = str(text)
    return text.replace("$", r"\$") if text.count("$") > 1 else text


@lru_cache(4096)
def _width(line: str, font: FontProperties) -> float:
    return text_to_path.get_text_width_height_descent(line, font, False)[0]


def width_of(text: str, font: FontProperties) -> float:
    """Return the width of a text's longest line, in points."""
    lines = _MATH.sub("", text).splitlines()
    return max((_width(line, font.copy()) for line in lines), default=0.0)


def room(ax: Axes) -> np.ndarray:
    """Return a panel's width and height in points, before its figure is laid out."""
    figure = ax.figure
    share = np.array(ax.get_position(original=True).size)
    return share * figure.bbox.size * 72 / figure.dpi


def line_room(ax: Axes) -> float:
    """Return the points that a line of text may take above or below a panel."""
    # Ticks and labels take the same room in any panel, which leaves less of a narrow one.
    width = room(ax)[0]
    return min(1.05 * width, 1.3 * width - 5 * float(ax.yaxis.label.get_fontsize()))


def depth_below(ax: Axes) -> float:
    """Return the inches that ticks, labels and colour bars take below a panel."""
    parts = [*([ax.xaxis] if ax.axison else []), *ax.child_axes]
    boxes = [box for part in parts if (box := part.get_tightbbox())]
    return max([0, *(ax.bbox.y0 - box.y0 for box in boxes)]) / ax.figure.dpi


def make_room(ax: Axes, inches: float) -> None:
    """Raise a panel's lower edge, unless its figure lays itself out."""
    root: Any = ax.get_figure(root=True)
    if root.get_layout_engine() is None and (spec := ax.get_subplotspec()):
        share = min(72 * inches / room(ax)[1], 0.4)
        grid = spec.subgridspec(2, 1, height_ratios=(1 - share, share), hspace=0)
        ax.set_subplotspec(grid[0])


def broken(text: str, font: FontProperties, points: float) -> str:
    """Break the lines that are longer than so many points, and no word."""
    lines = []
    for line in text.splitlines():
        lengths, filled = iter(range(len(line) - 1, _NARROWEST - 1, -1)), line
        glued = _GLUED.sub("\0", line)
        while width_of(filled, font) > points and (length := next(lengths, 0)):
            filled = textwrap.fill(
                glued, length, break_long_words=False, break_on_hyphens=False
            ).replace("\0", " ")
        lines.append(filled)
    return "\n".join(lines)


def name_ticks(ax: Axes, names: Sequence[str], places: Any = None) -> None:
    """Name some places of the x axis, or 0, 1, …: level, or else slanted, or else upright."""
    font = ax.xaxis.get_major_ticks(1)[0].label1.get_fontproperties()
    width, height = room(ax) * (0.85 / len(names), 0.5)
    names, style = list(map(plain, names)), cast(dict[str, Any], {})
    # Each level of a name such as "patient/target" gets a line.
    labels = [broken(name.replace("/", "\n"), font, width) for name in names]
    if any(width_of(label, font) > width for label in labels):
        labels = [broken(name, font, height) for name in names]
        n_lines = 1 + max(label.count("\n") for label in labels)
        is_crowded = width < 2.4 * n_lines * font.get_size_in_points()
        slanted = dict(rotation=40, ha="right", rotation_mode="anchor")
        style = dict(rotation=90) if is_crowded else slanted
    places = range(len(names)) if places is None else places
    ticks = places if any(names) else []
    ax.set_xticks(ticks, labels[: len(ticks)], **style)
    ax.xaxis.set_major_locator(EveryTick(ticks))
    ax.set_xlim(places[0] - 0.6, places[-1] + 0.6)


def fit_text(text: Text, points: float) -> None:
    """Break a text that is longer than so many points."""
    text.set_text(broken(text.get_text(), text.get_fontproperties(), points))


def fit(ax: Axes) -> None:
    """Break a panel's titles and labels, and drop the ticks whose labels would collide."""
    titles = [c for c in ax.get_children() if isinstance(c, Text) and c not in ax.texts]
    for text in (*titles, ax.xaxis.label):
        fit_text(text, line_room(ax))
        text.set_wrap(True)  # at the figure's edge, if the panel ends up narrower still
    fit_text(ax.yaxis.label, 1.1 * room(ax)[1])
    if ax.name == "rectilinear":
        space_ticks(ax.xaxis)
        space_ticks(ax.yaxis)


def space_ticks(axis: Axis) -> None:
    """Keep the labels of an axis's ticks apart, however long it turns out to be."""
    if not isinstance(locator := axis.get_major_locator(), _Spaced | EveryTick):
        axis.set_major_locator(_Spaced(locator))


class SideName(Annotation):
    """Names some rows at a panel's right edge: in full, by its initial, or not at all."""

    def __init__(self, name: str, rows: tuple[float, float], ax: Axes) -> None:
        place = (1, sum(rows) / 2), (2, 0), ax.get_yaxis_transform(), "offset points"
        super().__init__(name, *place, rotation=270, va="center", fontsize="small")
        self._name, self._rows = name, rows
        self.set_clip_on(False)

    def draw(self, renderer: Any) -> None:
        """Choose the text, now that the panel's height is known."""
        ax: Any = self.axes
        points = np.ptp(_places(ax.yaxis, np.array(self._rows)))
        font = self.get_fontproperties()
        fitting = [
            x for x in (self._name, self._name[0]) if width_of(x, font) < points - 2
        ]
        if fitting:
            self.set_text(fitting[0])
            super().draw(renderer)


class EveryTick(FixedLocator):
    """Ticks of which none may be dropped, since no label follows from its neighbours."""


class _Spaced(Locator):
    """Every n-th tick of another locator. It decides while the figure is drawn."""

    def __init__(self, base: Locator) -> None:
        self.base = base

    def __call__(self) -> Any:
        axis: Any = self.axis
        ticks = np.asarray(self.base(), float)
        low, high = sorted(axis.get_view_interval())
        slack = 1e-9 * (high - low)
        inside = ticks[(ticks >= low - slack) & (ticks <= high + slack)]
        if len(inside) < 2:
            return ticks
        places, sizes = _places(axis, inside), _label_sizes(axis, inside)
        anchor = int(np.abs(inside).argmin())  # zero stays
        for step in range(1, len(inside)):
            rows = slice(anchor % step, None, step)
            if len(inside[rows]) < 2:  # one tick gives no scale
                rows = slice(0, None, step)
            needed = (sizes[rows][1:] + sizes[rows][:-1]) / 2
            if np.all(np.abs(np.diff(places[rows])) >= needed):
                return ticks if step == 1 else inside[rows]
        return inside[[anchor]]

    def set_params(self, **options: Any) -> None:
        self.base.set_params(**options)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self.base.nonsingular(v0, v1)

    def view_limits(self, vmin: float, vmax: float) -> tuple[float, float]:
        return self.base.view_limits(vmin, vmax)


def _places(axis: Any, ticks: np.ndarray) -> np.ndarray:
    """Return how far along an axis some ticks lie, in points."""
    scaled = axis.get_transform().transform(np.r_[axis.get_view_interval(), ticks])
    length = axis.axes.bbox.size[int(axis.axis_name == "y")] * 72 / axis.figure.dpi
    return length * (scaled[2:] - scaled[0]) / (scaled[1] - scaled[0])


def _label_sizes(axis: Any, ticks: np.ndarray) -> np.ndarray:
    """Return the points that each tick's label takes along its axis, with a gap."""
    label = axis.get_major_ticks(1)[0].label1
    font, size = label.get_fontproperties(), label.get_fontsize()
    if (axis.axis_name == "y") == (label.get_rotation() == 0):
        return np.full(len(ticks), 1.2 * size)
    names = axis.get_major_formatter().format_ticks(list(ticks))
    return np.array([1.05 * width_of(name, font) + 0.3 * size for name in names])
