"""The sentences on a correction for multiple comparisons, and on what it lets one claim."""

from collections.abc import Sequence
from typing import cast

from ...engine.corrections.choice import point_corrections
from ...inputs.space.layout import Layout
from ...utils.messages import plural
from ..description import Description, Resampled, SubjectSample
from ..pvalues import correction_title, require_correction, resolve
from .data import describe_neighbours
from .references import BENJAMINI_1995, Reference, Sentence
from .wording import count_range

_MARIS = Reference("Maris E, Oostenveld R (2007). J Neurosci Methods 164, 177-190.")
_SASSENHAGEN = Reference(
    "Sassenhagen J, Draschkow D (2019). Psychophysiology 56, e13335."
)
_SMITH = Reference("Smith SM, Nichols TE (2009). NeuroImage 44, 83-98.")
_WESTFALL = "Westfall PH, Young SS (1993). Resampling-based multiple testing. Wiley."
_SOURCES = {
    "maxstat": ["Nichols TE, Holmes AP (2002). Hum Brain Mapp 15, 1-25."],
    "stepdown": [_WESTFALL],
    "depth": ["Frossard J, Renaud O (2022). NeuroImage 247, 118824."],
    "tdp": [
        "Andreella A et al. (2023). Stat Med 42, 2311-2340.",
        "Blanchard G, Neuvial P, Roquain E (2020). Ann Stat 48, 1281-1303.",
    ],
}
"""The works that each correction of single points cites when it describes itself."""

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
    layout: Layout, family: Sequence[Description], correction: str | None
) -> list[Sentence]:
    """Say how the p-values of the results of one call were corrected."""
    description = family[0]
    if correction == "tdp":
        require_correction("tdp", description)
    else:
        correction = resolve(correction, description)
    if (resampled := description.resampled) is None:
        title = correction_title(correction, description)
        return [] if correction == "fdr" else [f"We report {title} p-values instead."]
    if correction == resampled.rule.name:
        return _of_clusters(layout, family, resampled)
    null = (
        f"The test was {_tails(family)}, with {_draws(description)} (the observed one "
        "included)."
    )
    if description.single_values and correction in ("maxstat", None):
        return [null, *_of_single_values(description, correction)]
    if correction in _ADJUSTED:
        text = _ADJUSTED[correction].format(points=_points(description))
        return [null, text, BENJAMINI_1995] if correction == "fdr" else [null, text]
    return [
        null,
        _rescaling(description),
        *_of_points(str(correction), resampled, _points(description)),
        *(_of_strata(resampled) if correction == "maxstat" else []),
        *_of_family(description),
    ]


def _of_single_values(
    description: Description, correction: str | None
) -> list[Sentence]:
    resampled = cast(Resampled, description.resampled)
    if (n_tests := resampled.family_points or resampled.n_points) == 1:
        return []
    if correction is None:
        return [f"The p-values were not corrected for the {n_tests} tests."]
    return [
        _rescaling(description),
        "Each statistic was compared with the largest of each resampling (Nichols and "
        f"Holmes, 2002), which controls the family-wise error over {n_tests} tests.",
        *map(Reference, _SOURCES["maxstat"]),
        *_of_strata(resampled),
        *_of_family(description),
    ]


def _points(description: Description) -> str:
    """Count the points that a correction spans."""
    resampled = cast(Resampled, description.resampled)
    points = plural(resampled.family_points or resampled.n_points, "point")
    return f"{points} in {members(description)}" if description.family else points


def members(description: Description) -> str:
    """Count the results that were corrected together, as in "3 contrasts"."""
    return plural(len(description.family), description.method.member_noun)


def _of_strata(resampled: Resampled) -> list[Sentence]:
    if not resampled.strata:
        return []
    return [
        f"So that places with only {count_range(resampled.strata[:-1])} subjects could not "
        "hide the others, that largest value was taken separately among those with equally "
        "few, and among all others. Each resampling gave its smallest p-value in any such "
        "set, weighted by the set's share of the data, though no set counted more than the "
        "best covered (min-p; Westfall and Young, 1993).",
        Reference(_WESTFALL),
    ]


def _of_family(description: Description) -> list[Sentence]:
    if not description.family:
        return []
    noun = description.method.member_noun
    kept = "its most extreme value in any of them ("
    if cast(Resampled, description.resampled).family_scale == "p":
        kept = (
            f"its smallest corrected p-value in any of them, since each {noun} has a null "
            "of its own (min-p; "
        )
    return [
        f"The {members(description)} were corrected as one family: they shared their "
        f"resamplings, and each resampling gave {kept}Westfall and Young, 1993).",
        Reference(_WESTFALL),
    ]


def _of_clusters(
    layout: Layout, family: Sequence[Description], resampled: Resampled
) -> list[Sentence]:
    description, level = family[0], resampled.step_down_p
    step_down = f", stepping down at p < {level:g}" if level else ""
    return [
        describe_neighbours(layout, resampled),
        _rescaling(description),
        *_forming(family, resampled),
        f"Scores were compared, {_tails(family)}, with the largest of each of "
        f"{_draws(description)} (the observed one included{step_down}), which controls the "
        f"family-wise error over {_points(description)}.",
        *_of_strata(resampled),
        *_of_family(description),
        "Such a test shows that an effect exists; a cluster's extent describes the data and "
        "does not establish the effect's onset, duration or location (Sassenhagen and "
        "Draschkow, 2019).",
        _SASSENHAGEN,
    ]


def _of_points(correction: str, resampled: Resampled, points: str) -> list[Sentence]:
    sentences: list[Sentence] = [point_corrections()[correction].describe()]
    sentences += map(Reference, _SOURCES[correction])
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
    controls = f"This controls the family-wise error over {points}."
    return [*sentences, controls, _ABOUT_POINTS]


def _draws(description: Description) -> str:
    count = f"{description.n_permutations:,} resamplings"
    return f"all {count}" if description.exact else count


def _tails(family: Sequence[Description]) -> str:
    kinds = dict.fromkeys(map(_tail, family))
    return " or ".join(kinds) + (" as stated above" if len(kinds) > 1 else "")


def _tail(description: Description) -> str:
    if description.tail == 0 and description.quantities.stat_is_signed:
        return "two-tailed"
    return f"one-tailed (for {'low' if description.tail < 0 else 'high'} values)"


def _may_be_uneven(description: Description) -> bool:
    """Whether some points may rest on fewer subjects or trials than others."""
    sample = description.sample
    return bool(sample.n_present or (isinstance(sample, SubjectSample) and sample.roi))


def _rescaling(description: Description) -> str:
    """Say that points were made comparable, which the user's own statistic is not."""
    if description.method.distribution == "unknown" or not _may_be_uneven(description):
        return ""
    return (
        "Where a point rested on fewer data, its statistic was first put on the scale of the "
        "points with the most."
    )


def _forming(family: Sequence[Description], resampled: Resampled) -> list[Sentence]:
    """Say how clusters formed, and where their threshold came from."""
    rule, threshold, level = (
        resampled.rule,
        resampled.threshold,
        resampled.threshold_level,
    )
    if isinstance(threshold, str | dict):
        return [rule.describe(), _SMITH]
    if not resampled.default_threshold:
        origin = f"We set that threshold to {threshold:.10g} ourselves."
    elif level is None:  # older results do not record it
        origin = "That threshold was the test's default."
    else:
        origin = (
            f"That threshold was the default: an uncorrected p of {level:.3g} in "
            f"{_distribution(family)}."
        )
    is_shared = len(family) == 1 or not resampled.default_threshold
    return [rule.describe(with_threshold=is_shared), origin, _MARIS]


def _distribution(family: Sequence[Description]) -> str:
    """Name what the default threshold was read from."""
    method, df = family[0].method, family[0].quantities.df
    if method.distribution == "empirical":
        return "a separate set of resamplings"
    if len(family) > 1:
        return f"each {method.member_noun}'s {method.distribution} distribution"
    name = {
        "t": f"the t distribution with {df} degrees of freedom",
        "F": f"the F distribution with {df} error degrees of freedom",
        "unknown": "the distribution of the test's default statistic",
    }[method.distribution]
    if _may_be_uneven(family[0]):
        return f"{name}, or with fewer where there were fewer data"
    return name
