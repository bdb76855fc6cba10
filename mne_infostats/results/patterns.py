"""Returns the activation patterns of a decoding test."""

from typing import Any

from .convert import to_mne
from .parts import Parts


def activation_patterns(parts: Parts) -> Any:
    """Return one pattern or a list of them, each in the form of the test's input."""
    layout, arrays, description = parts
    if not (names := description.method.pattern_names) or layout.signals is None:
        raise ValueError("Only a result of decoding_cluster_test has patterns.")
    if "patterns" not in arrays:
        raise ValueError(
            "This result has no patterns. They need one real value at each channel or source, "
            "and the same sources or contacts in all subjects. Take power or magnitude, morph "
            "the sources, or use subject_tests for each subject's own."
        )
    found = [
        values.copy()
        if layout.signals.kind == "array"
        else to_mne(layout.signals, values, name)
        for values, name in zip(arrays["patterns"], names, strict=True)
    ]
    return found[0] if len(found) == 1 else found
