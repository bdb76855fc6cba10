"""Fonts, sizes and colours. The user's ``rcParams`` hold wherever they are not the default."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.colors import is_color_like

from ...inputs.subjects.condition_means import bare_levels

MARK = "#E69F00"

_FONT_SIZE = 9  # for which the sizes of whole figures are given
_DEFAULTS = {"font.size": _FONT_SIZE, "axes.titlesize": "medium"}
# Okabe and Ito's colours, which stay apart under colour blindness; orange is the mark.
_PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")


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
    names: Sequence[str],
    colors: Any,
    families: Iterable[Sequence[str]] = (),
    defaults: Sequence[Any] = (),
    last: Sequence[str] = (),
) -> list[dict[str, Any]]:
    """Return each condition's ``color`` and ``linestyle``, with the user's `colors` first.

    `families` are the full sets of levels of which the conditions may be a part. Those in
    `last` take their colours after all others.
    """
    styles = [dict(color=c) for c in defaults] or _from_palette(
        _palette_places(names, families, last)
    )
    return [
        style | dict(color=style["color"] if own is None else own)
        for style, own in zip(styles, _users_colors(names, colors), strict=True)
    ]


def _users_colors(names: Sequence[str], colors: Any) -> list[Any]:
    if isinstance(colors, list | tuple):
        if len(colors) < len(names):
            raise ValueError(
                f"colors lists {len(colors)} for the {len(names)} conditions {list(names)}."
            )
        return list(colors[: len(names)])
    exact = {str(name): color for name, color in (colors or {}).items()}
    # "left/right" is no other spelling of "right/left" where both are cells.
    spelt = {bare_levels(name): c for name, c in exact.items() if name not in names}
    return [exact.get(name, spelt.get(bare_levels(name))) for name in names]


def _from_palette(places: list[int]) -> list[dict[str, Any]]:
    """Beyond the palette, the dashes change where the colours repeat."""
    cycle = users_own("axes.prop_cycle")
    palette = (cycle and cycle.by_key().get("color")) or _PALETTE
    return [
        dict(color=palette[k % len(palette)], linestyle=_DASHES[k // len(palette) % 4])
        for k in places
    ]


def _palette_places(
    names: Sequence[str], families: Iterable[Sequence[str]], last: Sequence[str]
) -> list[int]:
    """Rank conditions by name, among their absent siblings too. No earlier figure counts."""
    own = set(map(bare_levels, names))
    sets = [set(map(bare_levels, family)) for family in families]
    siblings = max((one - own for one in sets if own <= one), key=len, default=set())
    keys = [(name in last, bare_levels(name), name) for name in names]
    ranked = sorted([*keys, *((False, levels, "") for levels in siblings)])
    return list(map(ranked.index, keys))
