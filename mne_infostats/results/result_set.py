"""The named results of one call, and the opening of any result."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import mne
import pandas as pd

from ..inputs.predictors.term_names import factors_of, matching_terms
from ..utils.messages import listing, plural, printable
from ..utils.types import CorrectionName, FileName
from ..utils.validation import ALPHA, check_alpha
from . import html, storage
from .method import Method
from .parts import Parts
from .result import StatResult, contents_of, parts_of
from .table import outcome_lines
from .text.methods_paragraph import methods_section
from .text.results_paragraph import results_paragraphs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class ResultSet(Mapping[str, StatResult]):
    """A mapping from names to the :class:`StatResult` objects of one call.

    Get it from a test of several contrasts or models, or from :func:`read_result`. Where
    the members were corrected as one family, each lists it in ``params["family"]``.
    """

    _column = "member"
    """The column of names in its tables."""

    def __init__(self, results: Mapping[str, StatResult]) -> None:
        if not results:
            raise ValueError(f"A {type(self).__name__} needs at least one result.")
        self._results = dict(results)

    def __getitem__(self, name: str) -> StatResult:
        if isinstance(name, str) and len(found := self._names_like(name)) == 1:
            return self._results[found[0]]
        raise KeyError(
            f"There is no {self._method.member_noun} {name!r}, only "
            f"{listing(map(repr, self), 31)}."
        )

    def _names_like(self, name: str) -> list[str]:
        return [name] if name in self._results else []

    @property
    def _method(self) -> Method:
        return parts_of(next(iter(self._results.values()))).description.method

    @property
    def _family(self) -> list[Parts]:
        return list(map(parts_of, self.values()))

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def checks(self) -> pd.DataFrame:
        """The :attr:`StatResult.checks` of all members, with their names first."""
        return self._stacked(lambda result: result.checks).drop(columns="index")

    def _stacked(self, table_of: Callable[[StatResult], pd.DataFrame]) -> pd.DataFrame:
        """Join a table of each member, with the members' names as the first column."""
        tables = {name: table_of(result).reset_index() for name, result in self.items()}
        filled = {name: table for name, table in tables.items() if len(table)} or tables
        stacked = pd.concat(filled, names=[self._column])
        return stacked.reset_index(0).reset_index(drop=True)

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row for each cluster of each member.

        Returns
        -------
        table : pandas.DataFrame
            The columns ``member`` (``term`` for an ANOVA) and ``cluster``, and then those of
            :meth:`StatResult.to_data_frame`. A member without clusters has no row.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(24, 20))
        >>> X[::2, 8:12] += 4
        >>> data = dict(id=np.arange(24) // 2, cue=["a", "b"] * 12)
        >>> result = mis.anova_cluster_test(
        ...     X, "cue", data=data, subject="id", rng=0, verbose=False
        ... )
        >>> result.to_data_frame()["term"][0]
        'cue'
        """
        return self._stacked(StatResult.to_data_frame)

    def leave_one_out(self) -> pd.DataFrame:
        """Return the :meth:`StatResult.leave_one_out` of all members.

        Returns
        -------
        table : pandas.DataFrame
            The members' tables, with their names as the first column.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(12, 20))
        >>> X[:6, 8:12] += 3
        >>> anova = mis.anova_cluster_test(X, "~ a", data={"a": ["x"] * 6 + ["y"] * 6}, rng=0)
        >>> anova.leave_one_out().columns.tolist()
        ['term', 'cluster', 'subject', 'stat', 'effect']
        """
        return self._stacked(StatResult.leave_one_out).drop(columns="index")

    def point_table(
        self, correction: CorrectionName = "auto", *, ci: float = 0.95
    ) -> pd.DataFrame:
        """Return one row for each tested point of each member.

        Parameters
        ----------
        correction : str | None
            As in :meth:`StatResult.point_table`.
        ci : float
            As in :meth:`StatResult.point_table`.

        Returns
        -------
        table : pandas.DataFrame
            The column ``member`` (``term`` for an ANOVA), and then those of
            :meth:`StatResult.point_table`.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(24, 1))
        >>> data = dict(id=np.arange(24) // 2, cue=["a", "b"] * 12)
        >>> result = mis.anova_cluster_test(
        ...     X, "cue", data=data, subject="id", rng=0, verbose=False
        ... )
        >>> result.point_table()[["term", "df_effect", "df"]].values.tolist()
        [['cue', 1, 11.0]]
        """
        table = self._stacked(lambda result: result.point_table(correction, ci=ci))
        return table.drop(columns="index")

    def plot(
        self,
        kind: Literal["auto", "effect"] = "auto",
        *,
        alpha: float = ALPHA,
        correction: CorrectionName = "auto",
        axes: Axes | Sequence[Axes] | None = None,
        legend: bool | Literal["conditions"] = True,
        colors: Mapping[str, Any] | Sequence[Any] | None = None,
        show: bool = True,
    ) -> Figure:
        """Draw all members on one page. For more of one, use ``result[name].plot()``.

        An RSA shows the models' matrices, and their courses with 95% intervals under the
        noise ceiling.

        Parameters
        ----------
        kind : "auto" | "effect"
            For an RSA, ``"effect"`` draws just the panel with the courses of all models.
        alpha : float
            The significance level.
        correction : str | None
            As in :meth:`StatResult.pvalues`.
        axes : matplotlib.axes.Axes | list of Axes | None
            Where to draw. The panels fill as many as there are.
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
        >>> X = np.random.default_rng(0).normal(size=(24, 20))
        >>> X[::2, 8:12] += 4
        >>> data = dict(id=np.arange(24) // 2, cue=["a", "b"] * 12)
        >>> result = mis.anova_cluster_test(
        ...     X, "cue", data=data, subject="id", rng=0, verbose=False
        ... )
        >>> result.plot(show=False).axes[0].get_title("left")
        'cue'
        """
        from ..viz.choice import plot_set
        from ..viz.view import View

        check_alpha(alpha)
        views = {
            name: View(parts, alpha, correction, colors=colors)
            for name, parts in zip(self, self._family, strict=True)
        }
        return plot_set(views, kind, axes, show, legend)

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

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(24, 20))
        >>> X[::2, 8:12] += 4
        >>> data = dict(id=np.arange(24) // 2, cue=["a", "b"] * 12)
        >>> result = mis.anova_cluster_test(
        ...     X, "cue", data=data, subject="id", rng=0, verbose=False
        ... )
        >>> "F(1, 11)" in result.methods_paragraph()
        True
        """
        return str(methods_section(self._family, correction))

    def results_paragraph(
        self, alpha: float = ALPHA, correction: CorrectionName = "auto"
    ) -> str:
        """Report every member, for a paper's results section.

        Parameters
        ----------
        alpha : float
            The significance level.
        correction : str | None
            As in :meth:`StatResult.pvalues`.

        Returns
        -------
        text : str
            A paragraph for each member, as from :meth:`StatResult.results_paragraph`.

        Examples
        --------
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(24, 20))
        >>> X[::2, 8:12] += 4
        >>> data = dict(id=np.arange(24) // 2, cue=["a", "b"] * 12)
        >>> result = mis.anova_cluster_test(
        ...     X, "cue", data=data, subject="id", rng=0, verbose=False
        ... )
        >>> "1 was significant" in result.results_paragraph(alpha=0.01)
        True
        """
        check_alpha(alpha)
        return "\n\n".join(results_paragraphs(self._family, alpha, correction))

    def add_to_report(
        self,
        report: mne.Report,
        title: str = "Statistics",
        *,
        alpha: float = ALPHA,
        correction: CorrectionName = "auto",
        tags: tuple[str, ...] = ("statistics",),
    ) -> None:
        """Add a section with all members, and then one for each, to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        title : str
            The title of the first section, which the others extend by their names.
        alpha : float
            The significance level.
        correction : str | None
            As in :meth:`StatResult.pvalues`.
        tags : tuple of str
            The sections' tags.

        Examples
        --------
        >>> import mne
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(24, 20))
        >>> X[::2, 8:12] += 4
        >>> data = dict(id=np.arange(24) // 2, cue=["a", "b"] * 12)
        >>> result = mis.anova_cluster_test(
        ...     X, "cue", data=data, subject="id", rng=0, verbose=False
        ... )
        >>> report = mne.Report(verbose=False)
        >>> result.add_to_report(report)
        >>> report.tags
        ('statistics',)
        """
        import matplotlib.pyplot as plt

        check_alpha(alpha)
        place = dict(section=title, tags=tags)
        if all(result.stat.ndim <= 3 for result in self.values()):
            fig = self.plot(alpha=alpha, correction=correction, show=False)
            report.add_figure(
                fig, f"All {self._method.member_noun}s", image_format="png", **place
            )
            plt.close(fig)
        results = results_paragraphs(self._family, alpha, correction)
        report.add_html(html.paragraphs(results), "Results", **place)
        report.add_html(
            html.methods(methods_section(self._family, correction)), "Methods", **place
        )
        for name, result in self.items():
            result.add_to_report(
                report,
                f"{title}: {name}",
                alpha=alpha,
                correction=correction,
                tags=tags,
            )

    def save(self, fname: FileName, overwrite: bool = False) -> None:
        """Write all members to one HDF5 file, which :func:`read_result` opens.

        Parameters
        ----------
        fname : path-like
            The file's name, by convention ending in ``-stat.h5``.
        overwrite : bool
            Whether to replace an existing file. If saving fails, that file stays as it was.

        Examples
        --------
        >>> import tempfile
        >>> import numpy as np
        >>> import mne_infostats as mis
        >>> X = np.random.default_rng(0).normal(size=(24, 20))
        >>> X[::2, 8:12] += 4
        >>> data = dict(id=np.arange(24) // 2, cue=["a", "b"] * 12)
        >>> result = mis.anova_cluster_test(
        ...     X, "cue", data=data, subject="id", rng=0, verbose=False
        ... )
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.save(f"{folder}/erp-stat.h5")
        ...     list(mis.read_result(f"{folder}/erp-stat.h5"))
        ['cue']
        """
        storage.write(fname, {k: contents_of(v) for k, v in self.items()}, overwrite)

    def __repr__(self) -> str:
        size = plural(len(self), self._method.member_noun)
        together = (
            ", corrected as one family" if self._family[0].description.family else ""
        )
        lines = [f"<{type(self).__name__} | {size}{together}>"]
        for name, result in self.items():
            first, *rest = outcome_lines(parts_of(result))
            lines += [f"{name}: {first}", *rest]
        return printable("\n".join(lines))

    def _repr_html_(self) -> str:
        return "".join(result._repr_html_() for result in self.values())


class AnovaResult(ResultSet):
    """A :class:`ResultSet` that maps each term of an ANOVA to its :class:`StatResult`.

    Get it from :func:`anova_cluster_test` or :func:`read_result`. The keys are those of
    the formula, such as ``"group"`` and ``"group:condition"``; the order of the factors in
    an interaction does not matter. Its tables name them in the column ``term``.
    """

    _column = "term"

    def _names_like(self, name: str) -> list[str]:
        if name in self._results:
            return [name]
        factors = {term: factors_of(term) for term in self}
        uncoded = {term: factors_of(_without_c(term)) for term in self}
        found = matching_terms(name, factors, {term: [term] for term in self})
        return found or matching_terms(_without_c(name), uncoded)


def _without_c(term: str) -> str:
    """``C(a)`` only marks ``a`` as a factor, so either name finds the term."""
    return re.sub(r"\bC\(\s*(\w+|`[^`]*`)\s*\)", r"\1", term)


def read_result(fname: FileName) -> Any:
    """Open a result that :meth:`StatResult.save` or :meth:`ResultSet.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file. It holds only numbers and text, so opening it runs no code.

    Returns
    -------
    result : StatResult | ResultSet
        The result, as it was saved.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import mne_infostats as mis
    >>> X = np.random.default_rng(0).normal(size=(12, 20))
    >>> X[:, 8:12] += 3
    >>> result = mis.permutation_cluster_1samp_test(X, rng=0, verbose=False)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(f"{folder}/erp-stat.h5")
    ...     again = mis.read_result(f"{folder}/erp-stat.h5")
    >>> again.params == result.params
    True
    """
    contents = storage.read(fname)
    if not isinstance(contents, dict):
        return StatResult(*contents)
    found = ResultSet({name: StatResult(*parts) for name, parts in contents.items()})
    return AnovaResult(found) if found._method.member_noun == "term" else found
