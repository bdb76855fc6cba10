"""The sentences of a methods paragraph about how recordings and trials were chosen."""

from ...inputs.subjects.provenance import Provenance
from ...utils.messages import plural
from .wording import joined


def describe_provenance(provenance: Provenance) -> list[str]:
    """Say what was selected and computed before the test, and who was left out."""
    sentences = []
    if provenance.n_recordings:
        sentences.append(
            f"They came from {provenance.n_recordings} recordings, and each subject's "
            "recordings were analysed together."
        )
    if provenance.n_unmatched:
        sentences.append(
            f"We left out {plural(provenance.n_unmatched, 'trial')} that could not be "
            "matched with certainty to a row of the log."
        )
    sentences += map(_step, provenance.steps or [])
    if names := provenance.left_out_subjects:
        sentences.append(
            f"We left out {plural(len(names), 'subject')} without a selected trial or with "
            f"a missing predictor ({joined(names)})."
        )
    return sentences


def _step(step: dict[str, str]) -> str:
    argument = step.get("argument", "")
    function = "a function" if argument == "<lambda>" else f"the function “{argument}”"
    action = {
        "query": f"selected the trials with “{argument}”",
        "mean": "took each subject's mean as one observation",
        "map": f"passed each recording through {function}",
    }.get(step.get("method", ""), f"averaged each trial in the windows {argument}")
    return (
        f"For group {step['group']}, we {action}."
        if "group" in step
        else f"We {action}."
    )
