"""What a test of information did, and the sentences that say so."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...inputs.space.layout import Layout
from ..description import Description, SubjectSample
from ..method import Method
from .adjustment import Adjustment
from .references import Reference, Sentence
from .second_stage import COMBRISSON, StageUsed
from .subjects import (
    Names,
    covariate_names,
    exchange_sentence,
    name_list,
    named,
    region_sentence,
    replicates,
    subjects_of,
)
from .wording import joined, minus, quoted

_CELOTTO = Reference("Celotto M et al. (2023). Adv Neural Inf Process Syst 36.")
_INCE = Reference("Ince RAA et al. (2017). Hum Brain Mapp 38, 1541-1573.")
_SZEKELY = Reference("Székely GJ, Rizzo ML, Bakirov NK (2007). Ann Stat 35, 2769-2794.")

_MEASURES = {
    "gcmi": "Gaussian-copula mutual information (Ince et al., 2017)",
    "binned": "bias-corrected mutual information of {0.n_bins} equally filled bins",
    "pearson": "the squared Pearson correlation",
    "spearman": "the squared Spearman correlation",
    "dcor": "the distance correlation (Székely et al., 2007)",
    "lda": "the cross-validated AUC of linear discriminant analysis (folds: {0.cv})",
    "estimator": (
        "the cross-validated score of {0.estimator} (folds: {0.cv}; scoring: {scoring})"
    ),
    "function": "the function {0.function}",
    "ii": "Gaussian-copula interaction information (Ince et al., 2017)",
    "redundancy": (
        "the smaller of two signals' Gaussian-copula information (Ince et al., 2017)"
    ),
    "synergy": (
        "a pair's Gaussian-copula information beyond its better signal (Ince et al., "
        "2017)"
    ),
    "fit": "feature-specific information transfer on Gaussian copulas (Ince et al., 2017)",
}
_OF_PAIRS = ("ii", "redundancy", "synergy", "fit", "te")
_SOURCES = {"dcor": _SZEKELY} | dict.fromkeys(("gcmi", *_OF_PAIRS), _INCE)
_MOST_LEVELS = 12


@dataclass(frozen=True, kw_only=True)
class MeasureUsed:
    """A measure of information, with the options that apply to it."""

    measure: str
    n_bins: int | None = None
    cv: int | str | None = None
    estimator: str | None = None
    function: str | None = None
    delays: list[float] | None = None


@dataclass(frozen=True, kw_only=True)
class PredictorsUsed:
    """The columns of y, z and blocks. Each is one value, or a list for several."""

    y: str | list[str]
    y_type: str | list[str]
    y_levels: Any
    z: Names
    z_type: Names
    z_levels: Any
    blocks: Names


@dataclass(frozen=True, kw_only=True)
class InformationMethod(Method):
    """A test of information."""

    measure_used: MeasureUsed
    scoring: str | None
    predictors: PredictorsUsed
    multivariate: bool
    combine_grads: bool
    senders_shuffled: bool | None = None
    """For transfer between signals: whether a null reordered the sender's trials."""
    nodes_shuffled: bool | None = None
    """For the other measures of pairs: whether further nulls reordered each node's trials."""
    baseline: list[float | None] | None = None
    items: Names = None
    stage: StageUsed = StageUsed()

    tests = ("info_permutation_cluster_test", "info_connectivity_test")
    sample_type = SubjectSample
    effect_is_skewed = True

    @property
    def adjustment(self) -> Adjustment:
        return Adjustment(covariate_names(self.predictors.z, "z"))

    @property
    def input_noun(self) -> str | None:
        return "time courses" if self.measure_used.measure in _OF_PAIRS else None

    @property
    def effect_is_eponym(self) -> bool:
        return self.measure_used.measure in ("pearson", "spearman")

    @property
    def _is_transfer_entropy(self) -> bool:
        return self.measure_used.measure == "te"

    def question(self, layout: Layout, description: Description) -> str:
        name = self.effect_phrase(description.quantities.effect_name or "effect")
        if self.baseline is not None:
            span = _baseline_span(self.baseline)
            return f"how each sample differs from the baseline, {span} ({name})"
        if "array" in (y := name_list(self.predictors.y)) or self._is_transfer_entropy:
            return f"the {name}"
        return f"the dependence on {quoted(y)} ({name})"

    def describe(self, layout: Layout, family: Sequence[Description]) -> list[Sentence]:
        sample = subjects_of(family[0])
        return [
            *self.measured(sample),
            *_group_model(sample, self.stage),
            *self._null(sample),
            *self.stage.stages(),
        ]

    def claim(self, description: Description) -> str:
        sample = subjects_of(description)
        return (
            "" if sample.inference == "single" else self.stage.claim(sample.n_subjects)
        )

    def claim_title(self, description: Description) -> str:
        return self.stage.title(subjects_of(description).n_subjects)

    def measured(self, sample: SubjectSample) -> list[Sentence]:
        """Say what was measured, and in which signals."""
        used = self.measure_used
        sentences: list[Sentence] = [self._measure(), _SOURCES.get(used.measure, "")]
        sentences += self._removal_of_z()
        if used.delays and any(
            used.delays
        ):  # they are 0 if the sampling rate is unknown
            delays = joined(f"{delay:g}" for delay in used.delays)
            sentences.append(f"The delays were {delays} s.")
        if self.combine_grads:
            sentences.append(
                "The gradiometers of each pair formed one multivariate signal."
            )
        return [*sentences, self._regions(sample)]

    def _measure(self) -> str:
        used, p = self.measure_used, self.predictors
        if self._is_transfer_entropy:
            return (
                "For each edge and time we measured transfer entropy across trials, on "
                "Gaussian copulas (Ince et al., 2017)."
            )
        about = _predictors(p.y, p.y_type, p.y_levels, "the predictor")
        if self.baseline is not None:
            about = "whether a sample came from the baseline or the task"
        how = _MEASURES[used.measure].format(used, scoring=self.scoring or "its own")
        if p.z:
            how += f", given {_predictors(p.z, p.z_type, p.z_levels, 'a covariate')}"
        return f"At each point we measured the information about {about} as {how}."

    def _removal_of_z(self) -> list[str]:
        if "continuous" not in name_list(self.predictors.z_type):
            return []
        raw = self.measure_used.measure == "pearson"
        return [
            "Each continuous covariate was removed from signal and predictor by least "
            "squares, as a cubic spline of its normal scores with knots at the quartiles"
            + (", and as a parabola of its values" if raw else "")
            + ". Unlike a straight line, that also removes a curved dependence."
        ]

    def _regions(self, sample: SubjectSample) -> str:
        if sample.n_pairs:
            return (
                "Each pair of channels in two regions was measured, and a subject's pairs were "
                "averaged for each edge; they shared each resampling."
            )
        if sample.roi is not None and self.multivariate:
            return "Each region's channels formed one multivariate signal."
        roles = {"ffx": "were separate observations", "single": "were averaged"}
        measured_first = "were measured one by one and then averaged"
        return region_sentence(sample, roles.get(sample.inference, measured_first))

    def _null(self, sample: SubjectSample) -> list[Sentence]:
        if self.baseline is not None:
            return [
                "Each sample was paired with one of the same trial's baseline "
                f"({_baseline_span(self.baseline)}), taken in rotation. For the null, the "
                "two were swapped at random within trials."
            ]
        blocks = self.predictors.blocks
        if self.items:
            return self._null_of_stimuli()
        if self.senders_shuffled and self._is_transfer_entropy:
            return [exchange_sentence(sample, blocks, "the sender's trials were")]
        first = exchange_sentence(sample, blocks, "the predictor was")
        if sample.exchange == "pooled" and sample.roi and not self.multivariate:
            first += (
                " In each region, it moved among subjects with equally many channels."
            )
        if self.nodes_shuffled:
            return [
                first,
                "For two further nulls, the same was done to the trials of each node in turn. "
                "The data counted with the weakest of the three statistics, and each draw with "
                "the strongest, so that an edge needed both of its nodes.",
            ]
        second = (
            "For a second null, the sender was shuffled among trials alike in the predictor, "
            "and each draw took the larger statistic (Celotto et al., 2023)."
        )
        return [first, second, _CELOTTO] if self.senders_shuffled else [first]

    def _null_of_stimuli(self) -> list[Sentence]:
        how = f"among whole stimuli ({named(self.items, 'the items')})"
        if blocks := self.predictors.blocks:
            how += f", within the levels of {named(blocks, 'a blocking factor')}"
        return [
            f"For the null, the predictor was shuffled {how}, alike in all subjects who "
            "shared them.",
            "All trials of a stimulus were in one fold."
            if self.measure_used.cv
            else "",
        ]


def _group_model(sample: SubjectSample, stage: StageUsed) -> list[Sentence]:
    subjects = replicates(sample)
    if sample.inference == "rfx" or stage.min_subjects is not None:
        return stage.statistic(subjects)
    if sample.n_pairs and sample.inference == "ffx":
        return [
            f"It was averaged over {subjects}. This is a fixed-effects test: one subject alone "
            "can make it significant."
        ]
    models: dict[str, list[Sentence]] = {
        "ffx": [
            f"The trials of {subjects} were taken together (fixed effects; Combrisson "
            "et al., 2022).",
            COMBRISSON,
        ],
        "combined": [
            f"The evidence of {subjects}, the square root of each one's information times "
            "its number of trials, was averaged. This is a fixed-effects test: one subject "
            "alone can make it significant."
        ],
        "single": [
            f"It was measured once, across all {sum(sample.n_trials):,} observations."
        ],
    }
    return models[sample.inference]


def _predictors(names: Any, kinds: Any, levels: Any, otherwise: str) -> str:
    """Name the columns of y or z, each with how it was treated."""
    if isinstance(names, str):
        names, kinds, levels = [names], [kinds], [levels]
    entries = []
    for name, kind, own in zip(names, kinds, levels, strict=False):
        if own:
            listed = quoted(own) if len(own) <= _MOST_LEVELS else f"{len(own)} levels"
            kind += f": {listed}"
        entries.append(f"{named(name, otherwise)} ({kind})")
    return joined(entries)


def _baseline_span(times: Sequence[float | None]) -> str:
    """Return "from −0.2 s to 0 s", with words for an open end."""
    edges = zip(times, ("the start of the epoch", "the end of the epoch"), strict=True)
    start, stop = (edge if at is None else minus(f"{at:g} s") for at, edge in edges)
    return f"from {start} to {stop}"
