"""Says which other predictors an effect allows for, and whether its waveforms do."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .wording import joined, quoted


def at_levels(values: Mapping[str, str] | None) -> str:
    """Return "at load = high", or nothing."""
    pairs = [f"{name} = {value}" for name, value in (values or {}).items()]
    return f"at {joined(pairs)}" if pairs else ""


class Adjustment(NamedTuple):
    """The other predictors of a model."""

    covariates: Sequence[str] = ()
    held_at: Mapping[str, str] | None = None
    """For a simple effect, the value of each predictor at which it holds."""
    in_waveforms: bool = False
    """Whether the waveforms allow for both, as the effect does."""

    def qualified(self, question: str) -> str:
        """Add the other predictors to what was tested."""
        if self.held_at:
            question += f" {at_levels(self.held_at)}"
        if self.covariates:
            question += f", adjusted for {quoted(self.covariates)}"
        return question

    def waveform_note(self) -> str:
        """Say how the waveforms treat the other predictors; nothing if there are none."""
        adjusted = f"adjusted for {joined(self.covariates)}" if self.covariates else ""
        if self.in_waveforms:
            return ", ".join(filter(None, [at_levels(self.held_at), adjusted]))
        facts = [f"pooled over {joined(self.held_at)}"] if self.held_at else []
        facts += [f"not {adjusted}"] if adjusted else []
        return ", ".join(["raw means", *facts]) if facts else ""
