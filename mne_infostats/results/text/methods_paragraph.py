"""Puts a methods paragraph together: data, design, correction, checks and software."""

from collections.abc import Sequence

from ..checks import failure_text
from ..description import Description
from ..parts import Parts
from .correction import CORRECTION_REFERENCES, describe_correction
from .data import describe_data
from .design import describe_design
from .references import REFERENCES


def methods_paragraph(terms: Sequence[Parts], correction: str | None) -> str:
    """Return the paragraph, a blank line, and one line for each of its references.

    Several `terms` are those of one ANOVA, which differ only in df, threshold and checks.
    """
    descriptions = [parts.description for parts in terms]
    sentences = [
        *describe_data(terms[0]),
        *describe_design(terms[0].layout, descriptions),
        *describe_correction(terms[0].layout, descriptions, correction),
        *_checks(descriptions),
        _software(descriptions[0]),
    ]
    text = " ".join(filter(None, sentences))
    known = sorted((REFERENCES | CORRECTION_REFERENCES).items())
    return "\n".join([text, "", *(entry for key, entry in known if key in text)])


def _checks(descriptions: Sequence[Description]) -> list[str]:
    checks = [check for description in descriptions for check in description.checks]
    failed = dict.fromkeys((c.name, c.finding) for c in checks if not c.passed)
    passed = dict.fromkeys(c.name for c in checks if c.name not in dict(list(failed)))
    sentences = [f"These checks of the test's assumptions passed: {', '.join(passed)}."]
    return sentences * bool(passed) + [
        f"{failure_text(name)} {finding}" for name, finding in failed
    ]


def _software(description: Description) -> str:
    versions, resampled = description.versions, description.resampled
    seed = f", and the random seed {resampled.seed}" if resampled else ""
    return (
        f"We used {description.test} of mne-infostats {versions['mne_infostats']} with "
        f"MNE-Python {versions['mne']} (Gramfort et al., 2013){seed}."
    )
