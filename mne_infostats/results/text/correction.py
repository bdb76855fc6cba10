"""The sentences on a correction for multiple comparisons, and on what it lets one claim."""

from collections.abc import Sequence

from ...engine.corrections.choice import point_corrections
from ...inputs.space.layout import Layout
from ...utils.messages import plural
from ..connectivity_description import ConnectivityMethod
from ..description import Description
from ..pvalues import correction_title, require_correction, resolve
from .contrast import ContrastMethod
from .data import describe_neighbours
from .information import InformationMethod

_ABOUT_POINTS = (
    "A significant point may be reported as having an effect; one that is not may have one "
    "too, so the first significant time is only an upper bound on the onset."
)
_ADJUSTED = {
    "fdr": (
        "The false discovery rate was controlled over {points} (Benjamini and Hochberg, 1995), "
        "so a small share of the significant points may have no effect."
    ),
    "bonferroni": "The p-values were multiplied by their number, {points} (Bonferroni). "
    + _ABOUT_POINTS,
    None: "The p-values of the {points} were not corrected, so some are small by chance alone.",
}


def describe_correction(
    layout: Layout, terms: Sequence[Description], correction: str | None
) -> list[str]:
    """Say how the p-values of one test, or of an ANOVA's terms, were corrected."""
    description = terms[0]
    if correction == "tdp":
        require_correction("tdp", description)
    else:
        correction = resolve(correction, description)
    if (resampled := description.resampled) is None:
        other = (
            f"We report {correction_title(correction, description)} p-values instead."
        )
        return [other] * (correction != "fdr")
    tails, points = _tails(description), plural(resampled.n_points, "point")
    draws = f"{'all ' * description.exact}{description.n_permutations:,} resamplings"
    if correction == resampled.rule.name:
        step_down = f", stepping down at p < {resampled.step_down_p:g}"
        return [
            describe_neighbours(layout, resampled),
            *_rescaling(description),
            *_clusters(terms),
            f"Scores were compared, {tails}, with the largest of each of {draws} (the observed "
            f"one included{step_down * bool(resampled.step_down_p)}), which controls the "
            f"family-wise error over {points}.",
            "Such a test shows that an effect exists; a cluster's extent describes the data and "
            "does not establish the effect's onset, duration or location (Sassenhagen and "
            "Draschkow, 2019).",
        ]
    null = f"The test was {tails}, with {draws} (the observed one included)."
    if correction in _ADJUSTED:
        return [null, _ADJUSTED[correction].format(points=points)]
    sentences = [
        null,
        *_rescaling(description),
        point_corrections()[str(correction)].describe(),
    ]
    if correction == "tdp":
        return [
            *sentences,
            f"They hold for all sets among the {points} at once, also for clusters that were "
            "chosen from the data, but do not say which points of a set have the effect.",
        ]
    if correction == "depth":
        given = (
            f"{resampled.threshold:.3g}"
            if resampled.rule.given_threshold
            else "the statistic's 5% point"
        )
        sentences.append(f"That threshold was {given}.")
    return [
        *sentences,
        f"This controls the family-wise error over {points}.",
        _ABOUT_POINTS,
    ]


def _tails(description: Description) -> str:
    if description.tail == 0 and description.quantities.stat_is_signed:
        return "two-tailed"
    return f"one-tailed (for {'low' if description.tail < 0 else 'high'} values)"


def _may_be_uneven(description: Description) -> bool:
    """Whether some points may rest on fewer subjects or trials than others."""
    return bool(
        description.sample.n_present or getattr(description.sample, "roi", None)
    )


def _rescaling(description: Description) -> list[str]:
    """Say that points were made comparable, which the user's own statistic is not."""
    method = description.method
    is_custom = isinstance(method, ContrastMethod) and method.stat_fun == "custom"
    return [
        "Where a point rested on fewer data, its statistic was first put on the scale of the "
        "points with the most."
    ] * (_may_be_uneven(description) and not is_custom)


def _clusters(terms: Sequence[Description]) -> list[str]:
    """Say how clusters formed, and where their threshold came from."""
    description, resampled = terms[0], terms[0].resampled
    assert resampled is not None
    text, threshold = resampled.rule.describe(), resampled.threshold
    if isinstance(threshold, str | dict):
        return [text]
    if not resampled.default_threshold:
        return [text, f"We set that threshold to {threshold:.10g} ourselves."]
    if (level := resampled.threshold_level) is None:  # older results do not record it
        return [text, "That threshold was the test's default."]
    if len(terms) > 1:
        text = text.replace(f"beyond {threshold:.3g}", "beyond a threshold")
    if isinstance(description.method, InformationMethod | ConnectivityMethod):
        origin = "a separate set of resamplings"
    elif len(terms) > 1:
        origin = "each term's F distribution"
    else:
        origin = f"the {_distribution(description)}"
        if _may_be_uneven(description):
            origin += ", or with fewer where there were fewer data"
    return [
        text,
        f"That threshold was the default: an uncorrected p of {level:.3g} in {origin}.",
    ]


def _distribution(description: Description) -> str:
    name, df = description.quantities.stat_name, description.quantities.df
    if name not in ("t", "F"):
        return "distribution of the test's default statistic"
    return f"{name} distribution with {df} {'error ' * (name == 'F')}degrees of freedom"


CORRECTION_REFERENCES = {
    "Andreella et al., 2023": "Andreella A et al. (2023). Stat Med 42, 2311-2340.",
    "Blanchard et al., 2020": "Blanchard G, Neuvial P, Roquain E (2020). Ann Stat 48, 1281-1303.",
    "Frossard and Renaud, 2022": "Frossard J, Renaud O (2022). NeuroImage 247, 118824.",
    "Nichols and Holmes, 2002": "Nichols TE, Holmes AP (2002). Hum Brain Mapp 15, 1-25.",
    "Westfall and Young, 1993": (
        "Westfall PH, Young SS (1993). Resampling-based multiple testing. Wiley."
    ),
}
