"""The phrases that all designs with subjects and predictors share."""

from typing import cast

from ...utils.messages import plural
from ..description import Description, SubjectSample
from .wording import quoted

Names = str | list[str] | None
"""The columns that an option named. Values that were passed themselves go by "array"."""


def subjects_of(description: Description) -> SubjectSample:
    """Return the sample of a design whose `sample_type` is that of subjects."""
    return cast(SubjectSample, description.sample)


def name_list(columns: Names) -> list[str]:
    """Return no, one or several names as a list."""
    return [columns] if isinstance(columns, str) else columns or []


def named(columns: Names, otherwise: str) -> str:
    """Quote the names of columns, if all have one."""
    return otherwise if "array" in name_list(columns) else quoted(name_list(columns))


def covariate_names(columns: Names, option: str) -> list[str]:
    """Name some columns; those without a name go by the option that took them."""
    names = (option if name == "array" else name for name in name_list(columns))
    return list(dict.fromkeys(names))


def replicates(sample: SubjectSample) -> str:
    """Name what a test across subjects counts. Each region has a number of its own."""
    if sample.roi is None:
        return plural(sample.n_subjects, "subject")
    if sample.n_pairs:
        return "each edge's subjects"
    by_channel = sample.unit == "channel" and sample.inference != "ffx"
    return f"each region's {'channels' if by_channel else 'subjects'}"


def region_sentence(sample: SubjectSample, role: str = "were averaged") -> str:
    """Say what became of a region's channels, unless each was an observation."""
    if sample.roi is None:
        return ""
    role = "were separate observations" if sample.unit == "channel" else role
    return f"A subject's channels in a region {role}, and shared each resampling."


def exchange_sentence(sample: SubjectSample, blocks: Names, what: str) -> str:
    """Say among which trials something was exchanged; `what` ends in its verb."""
    how = "rotated along the trials" if sample.exchange == "shift" else "shuffled"
    if sample.inference != "single":
        pooled = sample.exchange == "pooled"
        how += " across subjects" if pooled else " within each subject"
    if blocks:
        how += f", within the levels of {named(blocks, 'a blocking factor')}"
    return f"For the null, {what} {how}."
