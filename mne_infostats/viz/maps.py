"""Figures over sensors and regions."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..results.prevalence import Prevalence
from .canvas import Panel, Row, Sheet, add_legend
from .courses import course, diagonal, has_waveforms, missing_waveforms, waveforms
from .images import generalization_axes, plane, space_image
from .prevalence import GREEN, draw_course
from .topography import scalp_channels, topography
from .view import Focus, View

_MOST_REGIONS = 16


def has_image(view: View) -> bool:
    """Whether a map has two axes of more than one point."""
    return view.stat.ndim == 2 and min(view.stat.shape) > 1


def image_panels(view: View) -> list[Panel]:
    """Return an image for each channel type; the last has their common colour bar."""
    if view.layout.dims[-1] != "space":
        return [partial(plane, view=view, focus=view.whole(0))]
    kinds = list(dict.fromkeys(view.kinds))
    return [
        partial(space_image, view=view, kind=kind, colorbar=kind == kinds[-1])
        for kind in kinds
    ]


def cluster_row(view: View, focus: Focus) -> Row:
    """A cluster's own course or map, the data behind it, and its topography."""
    first = plane if view.stat.ndim == 3 else course
    panels: list[tuple[Callable[..., None], float]] = [
        (first, 3.6 if first is plane else 3.2)
    ]
    if has_waveforms(view, focus) and not generalization_axes(view.layout):
        panels.append((waveforms, 3.4))
    if len(scalp_channels(view, focus.peak)):
        panels.append((topography, 3.3))
    return Row(
        [partial(panel, view=view, focus=focus) for panel, _ in panels],
        [width for _, width in panels],
        2.9 if first is plane else 2.5,
        focus.label and focus.label + missing_waveforms(view, focus),
    )


def sensors(view: View) -> Sheet:
    """A channel × time image for each type, and a row for each of the first clusters."""
    if generalization_axes(view.layout):
        return _matrix(view)
    if view.layout.dims == ("space",):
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
    focus, (first, second) = view.whole(0), view.layout.coords.values()
    panels: list[Panel] = [partial(plane, view=view, focus=focus)]
    if first.shape == second.shape and np.allclose(first, second):
        panels.append(partial(diagonal, view=view, focus=focus))
    return Sheet.of_rows([Row(panels, [4.2, 3.8][: len(panels)], 3.5)])


def time_frequencies(view: View) -> Sheet:
    """The map at each cluster's peak channel, or of each region."""
    if view.layout.element == "region":
        places, note = view.best_places(_MOST_REGIONS)

        def panel(ax: Axes, place: int) -> None:
            plane(ax, view, view.whole(place))
            _add_p(ax, view, place)

        panels = [partial(panel, place=place) for place in places]
        return _region_sheet(view, panels, 3, (3.6, 2.6), add_legend, note)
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
            ax.set_title(f"{ax.get_title()} ({n} subjects)")
        _add_p(ax, view, place)
        if prevalence is not None:
            last = (number + 1) % n_columns == 0 or number == len(places) - 1
            _add_prevalence(ax.twinx(), view, prevalence, place, last)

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
        add_legend(fig)

    panels = [partial(panel, number=number) for number in range(len(places))]
    return _region_sheet(view, panels, n_columns, (2.9, 2.3), finish, note)


def _add_p(ax: Axes, view: View, place: int) -> None:
    ax.set_title(f"{ax.get_title()}\n{view.p_at(place)}".strip())


def _region_sheet(
    view: View,
    panels: Sequence[Panel],
    n_columns: int,
    cell: tuple[float, float],
    finish: Callable[[Figure, list[Axes]], None],
    note: str,
) -> Sheet:
    """A grid of places; for regions, with the first clusters' waveforms in a row below."""
    n_columns, below = min(n_columns, len(panels)), []
    if view.layout.element == "region" and view.outcome.found:
        focuses = [focus for focus in view.focuses() if has_waveforms(view, focus)]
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
    ax.set_title(f"{focus.label}\n{ax.get_title()}")


def _add_prevalence(
    ax: Axes, view: View, prevalence: Prevalence, place: int, labelled: bool
) -> None:
    if tuple(prevalence.coords) != view.layout.dims:
        raise ValueError(
            f"prevalence must have the result's axes {view.layout.dims}; leave out "
            "anywhere."
        )
    names = prevalence.coords["space"].tolist()
    if (name := view.layout.space[place]) in names:
        draw_course(ax, prevalence, (slice(None), names.index(name)))
    ax.set(ylim=(0, 1.02), ylabel="Prevalence" if labelled else "")
    ax.tick_params(colors=GREEN, labelright=labelled)
    ax.spines["top"].set_visible(False)
