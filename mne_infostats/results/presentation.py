"""The methods by which a result shows itself: figures, text and reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import mne

from ..inputs.types import Container
from ..utils.messages import printable
from ..utils.types import CorrectionName, PlotKind
from ..utils.validation import ALPHA, check_alpha
from . import html
from .parts import Parts
from .prevalence import Prevalence
from .table import headline, outcome_lines
from .text.methods_paragraph import methods_section
from .text.results_paragraph import Outcome, results_paragraphs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Presentation:
    """The part of :class:`StatResult` that only draws and describes."""

    @property
    def _parts(self) -> Parts:
        raise NotImplementedError

    def _cluster(self, cluster: int) -> tuple[int, Any]:
        raise NotImplementedError

    def plot(
        self,
        kind: PlotKind = "auto",
        *,
        alpha: float = ALPHA,
        correction: CorrectionName = "auto",
        prevalence: Prevalence | None = None,
        spectra: Container | None = None,
        axes: Axes | Sequence[Axes] | None = None,
        cluster: int | None = None,
        legend: bool | Literal["conditions"] = True,
        colors: Mapping[str, Any] | Sequence[Any] | None = None,
        show: bool = True,
    ) -> Figure:
        """Draw the result, with what is not significant faded.

        Parameters
        ----------
        kind : str
            ``"auto"`` picks the one that suits the result. ``"sensors"``: a channel ×
            time image for each channel type, and for the first few clusters the effect,
            the conditions' waveforms and the topography; or the matrix of a result with
            the axes ``train`` and ``test``. ``"time-frequency"``: the map at each cluster's
            peak. ``"regions"``: the courses of up to 16 regions, with each subject.
            ``"sources"``: the cortex, or slices of a volume. ``"decoding"``: the scores,
            and the activation pattern at the peak. ``"circle"``: the significant
            edges, and the untested ones dotted. ``"grid"``: every seed × target.
            ``"connectivity"``: that grid, with images of the effect itself.
            ``"values"``: a panel for each of a few single values, such as planned windows.
            ``"null"``: the null distribution and the
            clusters. A figure that leaves out clusters or regions says so.

            Five kinds draw one panel, for a figure of your own. ``"image"``: the map.
            ``"effect"``: its course through the cluster's peak. ``"waveforms"``: the
            conditions' signals. ``"topomap"``: the head, the cortex or the network.
            ``"subjects"``: each subject's mean in the cluster, by condition or against
            the predictor.
        alpha : float
            The significance level.
        correction : str | None
            As in :meth:`pvalues`.
        prevalence : Prevalence | None
            From :func:`prevalence`, to draw in a panel above each of the courses of regions.
        spectra : SpectralConnectivity | SpectroTemporalConnectivity | None
            The ``"psd"`` of :func:`~mne_infostats.connectivity.var_connectivity`, to draw
            on the diagonal of a grid.
        axes : matplotlib.axes.Axes | list of Axes | None
            Where to draw. The panels fill as many as there are, the main one first.
        cluster : int | None
            The cluster to show, by the index of :meth:`to_data_frame`. None takes the
            most significant.
        legend : bool | "conditions"
            Whether to explain the marks, below the panel or the figure. ``"conditions"``
            names the conditions alone, and leaves the rest to your caption.
        colors : dict | list | None
            Colours by the names of conditions or models, or one for each in their order.
            The others take the palette's colours in the order of their names.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> result.plot(show=False).axes[0].get_ylabel()
        'Mean'
        """
        from ..viz.choice import plot
        from ..viz.view import View

        check_alpha(alpha)
        chosen = None if cluster is None else self._cluster(cluster)[0]
        view = View(self._parts, alpha, correction, chosen, colors)
        return plot(view, kind, prevalence, spectra, axes, show, legend)

    def methods_paragraph(
        self, correction: CorrectionName | Literal["tdp"] = "auto"
    ) -> str:
        """Describe the test for a paper's methods section.

        Parameters
        ----------
        correction : str | None
            The correction that you report, as in :meth:`pvalues`, or ``"tdp"``.

        Returns
        -------
        text : str
            A paragraph on the sample, the tested points, the statistic, the null, the
            correction and the checks, then a blank line, and its references.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> "compared 12 observations with zero" in result.methods_paragraph()
        True
        """
        return str(methods_section([self._parts], correction))

    def results_paragraph(
        self, alpha: float = ALPHA, correction: CorrectionName = "auto"
    ) -> str:
        """Report everything that is significant, for a paper's results section.

        Parameters
        ----------
        alpha : float
            The significance level.
        correction : str | None
            As in :meth:`pvalues`. Where each point has a p-value of its own, the significant
            points are reported in sets: those within each cluster, and those outside all.

        Returns
        -------
        text : str
            For each cluster, its p-value, extent, peak and mean effect, with units. Clusters
            have the ``number`` that :meth:`to_data_frame` and figures give them.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> "Cluster 1 (cluster p" in result.results_paragraph()
        True
        """
        check_alpha(alpha)
        return "\n\n".join(results_paragraphs([self._parts], alpha, correction))

    def add_to_report(
        self,
        report: mne.Report,
        title: str = "Statistics",
        *,
        alpha: float = ALPHA,
        correction: CorrectionName = "auto",
        tags: tuple[str, ...] = ("statistics",),
    ) -> None:
        """Add every significant cluster, the figures and both paragraphs to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        title : str
            The title of the new section.
        alpha : float
            The significance level.
        correction : str | None
            As in :meth:`pvalues`.
        tags : tuple of str
            The section's tags.

        Examples
        --------
        >>> import mne
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:, 8:12] += 3
        >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
        >>> report = mne.Report(verbose=False)
        >>> result.add_to_report(report, "Evoked response")
        >>> report.tags
        ('statistics',)
        """
        import matplotlib.pyplot as plt

        check_alpha(alpha)
        layout, _, description = self._parts
        place = dict(section=title, tags=tags)
        heading = "Values" if description.single_values else "Clusters"
        report.add_html(self._html(alpha, correction), heading, **place)
        figures: dict[str, PlotKind] = {"Map": "auto"} if len(layout.dims) <= 3 else {}
        if description.resampled and not description.single_values:
            figures["Null distribution"] = "null"
        for name, kind in figures.items():
            fig = self.plot(kind, alpha=alpha, correction=correction, show=False)
            report.add_figure(fig, name, image_format="png", **place)
            plt.close(fig)
        results = results_paragraphs([self._parts], alpha, correction)
        report.add_html(html.paragraphs(results), "Results", **place)
        if description.checks:
            report.add_html(html.check_list(description.checks), "Checks", **place)
        report.add_html(
            html.methods(methods_section([self._parts], correction)), "Methods", **place
        )

    def __repr__(self) -> str:
        layout, _, description = parts = self._parts
        lines = [
            f"<StatResult | {headline(layout, description)}>",
            *outcome_lines(parts),
        ]
        return printable("\n".join(lines))

    def _repr_html_(self) -> str:
        return self._html(ALPHA, "auto")

    def _html(self, alpha: float, correction: CorrectionName) -> str:
        layout, _, description = parts = self._parts
        table = html.summary(
            headline(layout, description), Outcome(parts, alpha, correction)
        )
        return table + html.failures(description.failed_checks)
