"""Puts a methods paragraph together: data, design, correction, checks and software."""

from collections.abc import Sequence
from typing import NamedTuple

from ..checks import failure_text
from ..description import Description
from ..parts import Parts
from .correction import describe_correction
from .data import describe_data
from .references import Reference, Sentence

_MNE = Reference("Gramfort A et al. (2013). Front Neurosci 7, 267.")


class MethodsSection(NamedTuple):
    """A paragraph, and the works that it cites."""

    paragraph: str
    references: list[str]

    def __str__(self) -> str:
        return "\n".join([self.paragraph, "", *self.references])


def methods_section(results: Sequence[Parts], correction: str | None) -> MethodsSection:
    """Describe the results of one call, which share their data and their options."""
    layout, family = results[0].layout, [parts.description for parts in results]
    sentences: list[Sentence] = [
        *describe_data(results[0]),
        *family[0].method.describe(layout, family),
        *describe_correction(layout, family, correction),
        *_checks(family),
        *_software(family[0]),
    ]
    return MethodsSection(
        " ".join(text for text in sentences if text and isinstance(text, str)),
        sorted({work.entry for work in sentences if isinstance(work, Reference)}),
    )


def _checks(family: Sequence[Description]) -> list[str]:
    checks = [check for description in family for check in description.checks]
    failed = dict.fromkeys((c.name, c.finding) for c in checks if not c.passed)
    unknown = dict.fromkeys(c.name for c in checks if not c.conclusive)
    others = {*dict(list(failed)), *unknown}
    passed = dict.fromkeys(c.name for c in checks if c.name not in others)
    summary = f"These checks of the test's assumptions passed: {', '.join(passed)}."
    failures = [f"{failure_text(name)} {finding}" for name, finding in failed]
    if unknown:
        failures.insert(0, f"The data did not allow a check of: {', '.join(unknown)}.")
    return [summary, *failures] if passed else failures


def _software(description: Description) -> list[Sentence]:
    versions, resampled = description.versions, description.resampled
    seed = f", and the random seed {resampled.seed}" if resampled else ""
    return [
        f"We used {description.test} of mne-infostats {versions['mne_infostats']} with "
        f"MNE-Python {versions['mne']} (Gramfort et al., 2013){seed}.",
        _MNE,
    ]
