"""Fonts, sizes and colours. The user's ``rcParams`` hold wherever they are not the default."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import matplotlib as mpl
from matplotlib.colors import is_color_like

from ..inputs.subjects.condition_means import levels_in

MARK = "#E69F00"

_FONT_SIZE = 9  # for which the sizes of whole figures are given
_DEFAULTS = {"font.size": _FONT_SIZE, "axes.titlesize": "medium"}
# Okabe and Ito's colours, which stay apart under colour blindness; orange is the mark.
_PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")

_places: dict[tuple[str, ...], int] = {}
"""The place in the palette that each condition got when it was first drawn."""


def users_own(key: Any) -> Any:
    """Return one of the ``rcParams`` if it is not Matplotlib's default, and else None."""
    return None if mpl.rcParams[key] == mpl.rcParamsDefault[key] else mpl.rcParams[key]


def new_figure_style() -> Any:
    """Return a context with our fonts for a new figure, unless the user has chosen any."""
    ours: Any = {k: v for k, v in _DEFAULTS.items() if users_own(k) is None}
    return mpl.rc_context(ours)


def scaled(size: float) -> float:
    """Return a length that suits the current font, given the one that suits ours."""
    return size * mpl.rcParams["font.size"] / _FONT_SIZE


def line_width() -> float:
    """Return the width of a panel's main lines."""
    return users_own("lines.linewidth") or scaled(1.25)


def check_colors(colors: Any) -> None:
    """Refuse anything but None, a dict of colours or a list of them."""
    values = colors.values() if isinstance(colors, Mapping) else colors
    if colors is not None and (
        not isinstance(colors, Mapping | list | tuple)
        or not all(map(is_color_like, values))
    ):
        raise ValueError(
            "colors must map each condition's name to a Matplotlib colour, as in "
            f'{{"win": "tab:red"}}, or list a colour for each; got {colors!r}.'
        )


def condition_styles(
    names: Sequence[str], colors: Any, defaults: Sequence[Any] = ()
) -> list[dict[str, Any]]:
    """Return each condition's ``color`` and ``linestyle``, with the user's `colors` first."""
    styles = [dict(color=color) for color in defaults] or _from_palette(names)
    if isinstance(colors, list | tuple):
        if len(colors) < len(names):
            raise ValueError(
                f"colors lists {len(colors)} for the {len(names)} conditions {list(names)}."
            )
        colors = dict(zip(names, colors, strict=False))
    own = {levels_in(name): color for name, color in (colors or {}).items()}
    return [
        style | dict(color=own.get(levels_in(name), style["color"]))
        for name, style in zip(names, styles, strict=True)
    ]


def _from_palette(names: Sequence[str]) -> list[dict[str, Any]]:
    """Beyond the palette, the dashes change where the colours repeat."""
    cycle = users_own("axes.prop_cycle")
    palette = (cycle and cycle.by_key().get("color")) or _PALETTE
    return [
        dict(color=palette[k % len(palette)], linestyle=_DASHES[k // len(palette) % 4])
        for k in _palette_places(list(map(levels_in, names)))
    ]


def _palette_places(keys: list[tuple[str, ...]]) -> list[int]:
    """A condition stays in its first place, unless another of this panel has that too."""
    taken: dict[int, int] = {}
    for row, key in enumerate(keys):
        if key in _places and _places[key] not in taken.values():
            taken[row] = _places[key]
    for row, key in enumerate(keys):
        if row not in taken:
            taken[row] = next(k for k in count() if k not in taken.values())
            _places.setdefault(key, taken[row])
    return [taken[row] for row in range(len(keys))]
