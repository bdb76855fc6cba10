"""Figures over sensors and regions."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...results.prevalence import Prevalence
from ..page.canvas import Panel, Row, Sheet, add_heading, title_of
from ..panels.courses import course, has_diagonal, waveforms, why_no_waveforms
from ..panels.images import plane
from ..panels.kinds import cluster_row, details, has_image, image_panels, row_of
from ..view import Focus, View
from .prevalence import add_strip

_MOST_REGIONS = 16


def sensors(view: View) -> Sheet:
    """A channel × time image for each type, and a row for each of the first clusters."""
    if view.generalization_axes:
        return _matrix(view)
    if view.layout.dims == ("space",) and view.cluster is None:
        return Sheet.of_rows([cluster_row(view, focus) for focus in _by_type(view)])
    focuses = view.focuses()
    rows = [cluster_row(view, focus) for focus in focuses]
    if has_image(view):
        images = image_panels(view)
        rows.insert(0, Row(images, [3.0] * len(images), 3.7))
    return Sheet.of_rows(rows, view.note(focuses))


def _by_type(view: View) -> list[Focus]:
    """A map over space alone fits into one panel for each tested channel type."""
    tested = view.size > -np.inf
    kinds = dict.fromkeys(view.kinds[tested])
    return [view.whole(view.peak(view.kinds == kind)[0]) for kind in kinds]


def _matrix(view: View) -> Sheet:
    """Temporal generalisation, beside its diagonal if both axes have the same times."""
    names = ["image", "effect"] if has_diagonal(view) else ["image"]
    row = row_of(view, view.focuses(1)[0], names, 3.5)
    return Sheet.of_rows([row._replace(widths=[4.2, 3.8][: len(names)], heading="")])


def time_frequencies(view: View) -> Sheet:
    """The map at each cluster's peak channel, or of each region."""
    if view.layout.element == "region":
        places, note = view.best_places(_MOST_REGIONS)

        def panel(ax: Axes, place: int) -> None:
            plane(ax, view, view.whole(place))
            _add_p(ax, view, place)

        panels = [partial(panel, place=place) for place in places]
        return _region_sheet(view, panels, 3, (3.6, 2.6), None, note)
    focuses = view.focuses()
    return Sheet.of_rows([cluster_row(view, f) for f in focuses], view.note(focuses))


def regions(view: View, prevalence: Prevalence | None) -> Sheet:
    """Each region's course with every subject, and its prevalence if that is given."""
    if view.stat.ndim == 1 or view.layout.dims[-1] != "space":
        return sensors(view)
    places, note = view.best_places(_MOST_REGIONS)
    n_columns = 3 if len(places) <= 9 else 4
    # Tesla beside volts would be a flat line, so each type has a scale of its own.
    kinds = view.kinds[places].tolist()
    scales = kinds if view.method.in_signal_units else [""] * len(kinds)

    def panel(ax: Axes, number: int) -> None:
        focus = view.whole(place := places[number])
        course(ax, view, focus, subjects=True)
        if (courses := view.subjects(focus, (slice(None), place))) is not None:
            n = np.isfinite(courses).any(axis=1).sum()
            ax.set_title(f"{title_of(ax)} ({n} subjects)")
        _add_p(ax, view, place)
        if prevalence is not None:
            add_strip(ax, prevalence, view.layout, place)

    def finish(fig: Figure, axes: list[Axes]) -> None:
        axes = axes[: len(places)]
        for number, ax in enumerate(axes):
            if (first := scales.index(scales[number])) < number:
                ax.sharey(axes[first])
                ax.autoscale(axis="y")
            if number % n_columns and scales[number] == scales[number - 1]:
                ax.set_ylabel("")
            if number + n_columns < len(axes):
                ax.set_xlabel("")

    panels = [partial(panel, number=number) for number in range(len(places))]
    cell = 2.9, 2.3 if prevalence is None else 3.4
    return _region_sheet(view, panels, n_columns, cell, finish, note)


def _add_p(ax: Axes, view: View, place: int) -> None:
    ax.set_title(f"{title_of(ax)}\n{view.p_at(place)}".strip())


def _region_sheet(
    view: View,
    panels: Sequence[Panel],
    n_columns: int,
    cell: tuple[float, float],
    finish: Callable[[Figure, list[Axes]], None] | None,
    note: str,
) -> Sheet:
    """A grid of places; for regions, with the first clusters' waveforms in a row below."""
    n_columns, below = min(n_columns, len(panels)), []
    if view.layout.element == "region" and view.outcome.found:
        focuses = [
            focus
            for focus in view.focuses()
            if "waveforms" in details(view, focus) and not why_no_waveforms(view, focus)
        ]
        below = [partial(_headed_waveforms, view=view, focus=f) for f in focuses]
        if 0 < len(below) < (total := len(view.outcome.found)):
            count = f"Waveforms of {len(below)} of {total:,} significant {view.outcome.noun}s"
            note = f"{note}\n{count}".strip()
    blanks = [Axes.set_axis_off] * (-len(panels) % n_columns if below else 0)
    return Sheet.grid(
        [*panels, *blanks, *below], n_columns, cell, finish=finish, note=note
    )


def _headed_waveforms(ax: Axes, view: View, focus: Focus) -> None:
    waveforms(ax, view, focus)
    add_heading(ax, focus.short_label)
