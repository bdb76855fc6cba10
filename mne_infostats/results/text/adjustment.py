"""Says which other predictors an effect allows for, and whether its waveforms do."""

from collections.abc import Mapping

from ..description import Description
from .anova import AnovaMethod
from .regression import RegressionMethod
from .wording import joined


def at_levels(values: Mapping[str, str]) -> str:
    """Return "at load = high", or nothing."""
    pairs = [f"{name} = {value}" for name, value in values.items()]
    return f"at {joined(pairs)}" if pairs else ""


def adjusted_for(description: Description) -> list[str]:
    """Name the covariates of the tested effect."""
    method = description.method
    if isinstance(method, AnovaMethod):
        return [
            name for name in method.covariates if name not in method.term.split(":")
        ]
    if isinstance(method, RegressionMethod):
        return [*(method.adjusted_for or ()), *_names(method.blocks, "blocks")]
    predictors = getattr(getattr(method, "information", method), "predictors", None)
    return _names(predictors.z, "z") if predictors else []


def _names(columns: str | list[str] | None, option: str) -> list[str]:
    names = [columns] if isinstance(columns, str) else columns or []
    return list(dict.fromkeys(option if name == "array" else name for name in names))


def waveform_note(description: Description) -> str:
    """Say how the waveforms treat the other predictors; nothing if there are none."""
    method, names = description.method, adjusted_for(description)
    held = getattr(method, "held_at", None) or {}
    covariates = [f"adjusted for {joined(names)}"] if names else []
    if getattr(method, "adjusted_waveforms", None):
        return ", ".join(filter(None, [at_levels(held), *covariates]))
    facts = [f"pooled over {joined(held)}"] if held else []
    facts += [f"not {text}" for text in covariates]
    return ", ".join(["raw means", *facts]) if facts else ""
