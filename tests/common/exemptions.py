"""The one table of which tests lack which properties, and why. A fault is never a reason."""

from fnmatch import fnmatchcase
from typing import NamedTuple


class Exemption(NamedTuple):
    """Patterns, with ``*``, of recipes (``test.variant``) and of properties."""

    recipes: list[str]
    properties: list[str]
    reason: str

    def covers(self, recipe, prop):
        return matches(recipe.name, self.recipes) and matches(
            prop.name, self.properties
        )


def matches(name, patterns):
    return any(fnmatchcase(name, pattern) for pattern in patterns)


OF_MNE_STATS = ["permutation_cluster_*", "spatio_temporal_cluster_*"]
OF_ONE_RECORDING = [
    "analytic_test.*",
    "baseline_test.*",
    "condition_test.*",
    "surrogate_test.*",
]

EXEMPTIONS = [
    Exemption(
        [*OF_MNE_STATS, *OF_ONE_RECORDING, "compare_latencies.*"],
        ["form_one_object", "form_tables"],
        "They have no predictors: the place of an argument says what it is.",
    ),
    Exemption(
        [*OF_ONE_RECORDING, "*.single*"],
        ["subjects_reordered_*"],
        "There is one subject.",
    ),
    Exemption(
        [*OF_ONE_RECORDING, "info_connectivity_test.*"],
        ["form_time_frequency", "form_sources"],
        "Connectivity is computed from the time series of a few named signals.",
    ),
    Exemption(
        ["*.between*"],
        ["form_one_object", "form_tables"],
        "Each subject is one average, so the recipe's predictors are already in one table.",
    ),
    Exemption(
        ["info_permutation_cluster_test.rfx", "info_connectivity_test.*"],
        ["subjects_reordered_stat"],
        "The statistic is centred on its mean under the shuffles, which go by place.",
    ),
    Exemption(
        [
            "*.majority_in_two_stages",
            "scores_cluster_test.*",
            "decoding_cluster_test.all_channels",
        ],
        ["subjects_reordered_stat"],
        "The statistic is scaled by shuffles, or by picks among them, which go by place.",
    ),
    Exemption(
        ["scores_cluster_test.*"],
        ["form_one_object", "form_tables"],
        "It has no predictors.",
    ),
    Exemption(
        OF_ONE_RECORDING,
        ["same_under_max_memory"],
        "One recording must fit in memory anyway, so there is no such option.",
    ),
    Exemption(
        ["analytic_test.*"],
        ["seed_recorded", "same_under_n_jobs"],
        "It draws nothing.",
    ),
    Exemption(
        ["subject_tests.*"],
        ["subjects_reordered_*", "seed_recorded", "form_tables"],
        "Each subject has a result, in the order given and with a seed of its own. No column "
        "of a participants table varies within a subject, so such a table is refused.",
    ),
    Exemption(
        ["compare_latencies.*"],
        [
            "form_files",
            "form_loaders",
            "form_*arrays",
            "form_sources",
            "form_time_frequency",
        ],
        "It takes waveforms as lists of Evoked. Other forms reach it as a test's results.",
    ),
    Exemption(
        ["compare_latencies.*"],
        ["same_under_*", "seed_recorded", "subjects_reordered_stat", "p_values_valid"]
        + [
            "saved_and_read",
            "table",
            "leave_one_out",
            "to_mne",
            "figure*",
            "*_paragraph",
            "repr_and_html",
        ],
        "It resamples one waveform of each subject, and returns four numbers without a map.",
    ),
    Exemption(
        ["info_permutation_cluster_test.majority_in_two_stages"],
        ["form_time_frequency"],
        "A subject's |z| comes from quantiles of its whole map, which shift with its size.",
    ),
]
