"""The results of all terms of an analysis of variance, and the opening of any result."""

import re
from collections.abc import Iterator, Mapping
from html import escape
from typing import TYPE_CHECKING, Any, Literal

import mne
import pandas as pd

from ..utils.messages import listing, plural
from ..utils.types import CorrectionName, FileName
from ..utils.validation import ALPHA, check_alpha
from . import html, storage
from .methods import anova_paragraph
from .result import StatResult, contents_of, parts_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class AnovaResult(Mapping[str, StatResult]):
    """A mapping from each term of an ANOVA to its :class:`StatResult`.

    Get it from :func:`anova_cluster_test` or :func:`read_result`. The keys are those of
    the formula, such as ``"group"`` and ``"group:condition"``; the order of the factors in
    an interaction does not matter.
    """

    def __init__(self, results: Mapping[str, StatResult]) -> None:
        self._results = dict(results)

    def __getitem__(self, term: str) -> StatResult:
        for name, result in self._results.items():
            if isinstance(term, str) and _factors(name) == _factors(term):
                return result
        raise KeyError(
            f"There is no term {term!r}, only {listing(map(repr, self), 31)}."
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def checks(self) -> pd.DataFrame:
        """The :attr:`StatResult.checks` of all terms, with a first column ``term``."""
        return _stacked({term: result.checks for term, result in self.items()}).drop(
            columns="index"
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row for each cluster of each term.

        Returns
        -------
        table : pandas.DataFrame
            The columns ``term`` and ``cluster``, and then those of
            :meth:`StatResult.to_data_frame`. A term without clusters has no row.
        """
        return _stacked({term: result.to_data_frame() for term, result in self.items()})

    def plot(
        self,
        *,
        alpha: float = ALPHA,
        correction: CorrectionName = "auto",
        show: bool = True,
    ) -> "Figure":
        """Draw all terms on one page. For more of one, use ``result[term].plot()``.

        Parameters
        ----------
        alpha : float
            The significance level.
        correction : str | None
            As in :meth:`StatResult.pvalues`.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.anova import plot_terms

        check_alpha(alpha)
        return plot_terms(
            {k: parts_of(v) for k, v in self.items()}, alpha, correction, show
        )

    def methods_paragraph(
        self, correction: CorrectionName | Literal["tdp"] = "auto"
    ) -> str:
        """Describe the analysis for a paper's methods section.

        Parameters
        ----------
        correction : str | None
            As in :meth:`StatResult.methods_paragraph`.

        Returns
        -------
        text : str
            A paragraph, a blank line, and its references.
        """
        return anova_paragraph(
            [parts_of(result)[2] for result in self.values()], correction
        )

    def add_to_report(
        self,
        report: mne.Report,
        title: str = "Statistics",
        *,
        alpha: float = ALPHA,
        tags: tuple[str, ...] = ("statistics",),
    ) -> None:
        """Add a section with all terms, and then one for each, to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        title : str
            The title of the first section, which the others extend by their term.
        alpha : float
            The significance level of the figures.
        tags : tuple of str
            The sections' tags.
        """
        import matplotlib.pyplot as plt

        fig = self.plot(alpha=alpha, show=False)
        report.add_figure(
            fig, "All terms", image_format="png", section=title, tags=tags
        )
        plt.close(fig)
        report.add_html(
            html.methods(self.methods_paragraph()), "Methods", section=title, tags=tags
        )
        for term, result in self.items():
            result.add_to_report(
                report, f"{title}: {escape(term)}", alpha=alpha, tags=tags
            )

    def save(self, fname: FileName, overwrite: bool = False) -> None:
        """Write all terms to one HDF5 file, which :func:`read_result` opens.

        Parameters
        ----------
        fname : path-like
            The file's name, by convention ending in ``-stat.h5``.
        overwrite : bool
            Whether to replace an existing file. If saving fails, that file stays as it was.
        """
        storage.write(fname, {k: contents_of(v) for k, v in self.items()}, overwrite)

    def __repr__(self) -> str:
        lines = [f"<AnovaResult | {plural(len(self), 'term')}>"]
        for term, result in self.items():
            first, *rest = repr(result).splitlines()[1:]
            lines += [f"{term}: {first}", *rest]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return "".join(result._repr_html_() for result in self.values())


def _factors(term: str) -> list[str]:
    plain = re.sub(r"\bC\((\w+)\)", r"\1", re.sub(r"[\s`]", "", term))
    return sorted(plain.split(":"))


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    filled = {term: table for term, table in tables.items() if len(table)} or tables
    return (
        pd.concat({k: v.reset_index() for k, v in filled.items()}, names=["term"])
        .reset_index(0)
        .reset_index(drop=True)
    )


def read_result(fname: FileName) -> Any:
    """Open a result that :meth:`StatResult.save` or :meth:`AnovaResult.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file. It holds only numbers and text, so opening it runs no code.

    Returns
    -------
    result : StatResult | AnovaResult
        The result, as it was saved.
    """
    contents = storage.read(fname)
    if isinstance(contents, dict):
        return AnovaResult(
            {term: StatResult(*parts) for term, parts in contents.items()}
        )
    return StatResult(*contents)
