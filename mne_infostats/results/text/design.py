"""The sentences of a methods paragraph about the statistic and its null."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

from ...inputs.space.layout import Layout
from ...utils.messages import plural
from ..connectivity_description import ConnectivityMethod
from ..description import Description, ObservationSample, SubjectSample
from ..direction import direction
from .anova import AnovaMethod
from .connectivity import TRANSFER_ENTROPY, describe_connectivity, feature_null
from .contrast import ContrastMethod
from .difference import DifferenceMethod
from .information import InformationMethod
from .regression import RegressionMethod
from .wording import baseline_span, joined, popmean_text, quoted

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
_MOST_LEVELS = 12
_STATISTICS = {
    "t": "a t statistic",
    "welch": "Welch's t",
    "yuen": "a t statistic of 20% trimmed means",
    "F": "a one-way F statistic",
    "custom": "the function {function}",
}


def _named(columns: Any, otherwise: str) -> str:
    names = [columns] if isinstance(columns, str) else columns
    return otherwise if "array" in names else quoted(names)


def describe_design(layout: Layout, terms: Sequence[Description]) -> list[str]:
    """Say what was computed at each point, and how its null was drawn."""
    first = terms[0]
    if isinstance(first.method, AnovaMethod):
        return _anova(first.method, cast(SubjectSample, first.sample), terms)
    if isinstance(first.method, ContrastMethod):
        return _contrast(first.method, layout, first)
    return _WRITERS[type(first.method)](first.method, first.sample, first)


def _anova_term(description: Description) -> str:
    method = cast(AnovaMethod, description.method)
    return f"“{method.term}”, F({method.df_effect}, {description.quantities.df})"


def _anova(
    method: AnovaMethod, sample: SubjectSample, terms: Sequence[Description]
) -> list[str]:
    def factors(names: list[str]) -> str:
        return joined(f"“{name}” ({', '.join(method.levels[name])})" for name in names)

    kinds = {"within": method.within, "between": method.between}
    roles = [
        f"{factors(names)} {kind} subjects" for kind, names in kinds.items() if names
    ]
    if method.covariates:
        roles.append(f"{_named(method.covariates, 'others')} as centred covariates")
    units = plural(sample.n_subjects, "subject")
    if sample.n_subjects == 1:
        units = plural(sum(sample.n_trials), "observation")
    return [
        f"At each point we ran the analysis of variance “{method.formula}” on the cell means "
        f"of {units}, with {', '.join(roles)}.",
        *_regions(sample),
        f"With type III sums of squares we tested the term{'s' * (len(terms) > 1)} "
        f"{'; '.join(map(_anova_term, terms))}.",
        "The p-values were not corrected for the number of terms." * (len(terms) > 1),
        "For the null, each subject's residuals under the model without the term were divided "
        "by the square root of one minus their leverage, and given one random sign.",
    ]


def _predictors(names: Any, kinds: Any, levels: Any, otherwise: str) -> str:
    """Name the columns of y or z, each with how it was treated."""
    if isinstance(names, str):
        names, kinds, levels = [names], [kinds], [levels]
    entries = []
    for name, kind, own in zip(names, kinds, levels, strict=False):
        if own:
            kind += (
                f": {quoted(own)}"
                if len(own) <= _MOST_LEVELS
                else f": {len(own)} levels"
            )
        entries.append(f"{_named(name, otherwise)} ({kind})")
    return joined(entries)


def _measured(method: InformationMethod) -> str:
    used, p = method.measure_used, method.predictors
    delays = ""
    if used.delays and any(used.delays):  # they are 0 if the sampling rate is unknown
        delays = f" The delays were {joined(f'{delay:g}' for delay in used.delays)} s."
    if used.measure == "te":
        return TRANSFER_ENTROPY + delays
    about = _predictors(p.y, p.y_type, p.y_levels, "the predictor")
    if method.baseline is not None:
        about = "whether a sample came from the baseline or the task"
    text = (
        f"At each point we measured the information about {about} as "
        f"{_MEASURES[used.measure].format(used, scoring=method.scoring or 'its own')}"
    )
    if p.z:
        text += f", given {_predictors(p.z, p.z_type, p.z_levels, 'a covariate')}"
    pairs = " The gradiometers of each pair formed one multivariate signal."
    return f"{text}.{delays}{pairs * method.combine_grads}"


def _replicates(sample: SubjectSample) -> str:
    """Name what a test across subjects counts. Each region has a number of its own."""
    if sample.roi is None:
        return plural(sample.n_subjects, "subject")
    by_channel = sample.unit == "channel" and sample.inference != "ffx"
    return f"each region's {'channels' if by_channel else 'subjects'}"


def _regions(
    sample: SubjectSample, information: InformationMethod | None = None
) -> list[str]:
    if sample.roi is None:
        return []
    if information and information.multivariate:
        return ["Each region's channels formed one multivariate signal."]
    apart = sample.unit == "channel" or (sample.inference == "ffx" and information)
    role = "were separate observations" if apart else "were averaged"
    if information and not apart and sample.inference != "single":
        role = "were measured one by one and then averaged"
    return [f"A subject's channels in a region {role}, and shared each resampling."]


def _exchanged(sample: SubjectSample, blocks: Any, what: str) -> str:
    how = "rotated along the trials" if sample.exchange == "shift" else "shuffled"
    if sample.inference != "single":
        how += (
            " across subjects"
            if sample.exchange == "pooled"
            else " within each subject"
        )
    if blocks:
        how += f", within the levels of {_named(blocks, 'a blocking factor')}"
    return f"For the null, {what} {how}."


def _information(
    method: InformationMethod, sample: SubjectSample, description: Description
) -> list[str]:
    subjects = _replicates(sample)
    model = {
        "rfx": (
            f"It was compared across {subjects} with its mean under the null, by a t "
            "statistic (random effects; Combrisson et al., 2022). The null hypothesis is "
            "that no subject has an effect."
        ),
        "ffx": (
            f"The trials of {subjects} were taken together (fixed effects; Combrisson "
            "et al., 2022)."
        ),
        "combined": (
            f"The evidence of {subjects}, the square root of each one's information times "
            "its number of trials, was averaged. This is a fixed-effects test: one subject "
            "alone can make it significant."
        ),
        "single": f"It was measured once, across all {sum(sample.n_trials):,} observations.",
    }
    if method.senders_shuffled:
        null = partial(_exchanged, sample, method.predictors.blocks)
        is_entropy = method.measure_used.measure == "te"
        return [
            _measured(method),
            model[sample.inference],
            null("the sender's trials were")
            if is_entropy
            else feature_null(null("the predictor was")),
        ]
    return [
        _measured(method),
        *_regions(sample, method),
        model[sample.inference],
        _exchanged(sample, method.predictors.blocks, "the predictor was")
        if method.baseline is None
        else "Each sample was paired with one of the same trial's baseline "
        f"({baseline_span(method.baseline)}), taken in rotation. For the null, the two "
        "were swapped at random within trials.",
    ]


def _difference(
    method: DifferenceMethod, sample: SubjectSample, description: Description
) -> list[str]:
    first, second = method.levels
    if method.groups:
        sizes = [method.groups.count(code) for code in (0, 1)]
        compared = (
            f"The groups “{first}” ({sizes[0]} subjects) and “{second}” ({sizes[1]} subjects) "
            "were compared by Welch's t, with subjects dealt to the groups anew for the null."
        )
    else:
        column = (
            f" of {_named(method.condition, 'the trials')}" if method.condition else ""
        )
        compared = (
            f"The conditions “{first}” and “{second}”{column} were compared across "
            f"{_replicates(sample)} by a paired t, with signs flipped for the null."
        )
    equalized = (
        "Trials were dropped at random to equalise the counts, leaving "
        f"{sum(method.n_trials_used):,}."
    )
    return [
        _measured(method.information),
        *_regions(sample, method.information),
        equalized if method.equalize else "The counts of trials were not equalised.",
        compared,
        f"The effect is {direction(description)}.",
    ]


def _betas(method: RegressionMethod, description: Description) -> str:
    meanings = [direction(description, k) for k in range(len(method.columns))]
    return f"The {'effects are' if meanings[1:] else 'effect is'} {joined(meanings)}."


def _regression(
    method: RegressionMethod, sample: SubjectSample, description: Description
) -> list[str]:
    sentences = [
        f"At each point we fitted the linear model “{method.formula}” and tested the "
        f"term {_named(method.term, 'array')}{' together' * isinstance(method.term, list)}.",
        *["Factors were sum-coded and numbers were centred."]
        * (method.coding == "sum"),
        "Factors were treatment-coded unless the formula says otherwise, so a term that lies "
        "within an interaction is its effect where the other predictors are at their reference "
        "level or 0."
        * (method.coding != "sum" and bool(set("*:/") & set(method.formula))),
        _betas(method, description),
        *_regions(sample),
    ]
    if method.blocks:
        sentences.append(
            f"Each level of {_named(method.blocks, 'a blocking factor')} had an intercept."
        )
    if method.items:
        return [
            *sentences,
            f"The coefficients of {_replicates(sample)} were tested against the variance "
            f"of both subjects and {method.n_items} items ({_named(method.items, 'the stimuli')}). "
            "For the null, each subject's and each item's share of the estimate got a random sign.",
        ]
    if method.between:
        return [
            *sentences,
            f"The coefficients of {_replicates(sample)} were modelled by "
            f"{quoted(method.between_terms or method.between)}, and tested by "
            f"{description.quantities.stat_name}. For the null, each subject's residual "
            "without the term got a random sign.",
        ]
    if sample.inference == "rfx":
        statistic = "a one-sample t" if len(method.columns) == 1 else "Hotelling's T²"
        return [
            *sentences,
            f"The coefficients of {_replicates(sample)} were tested by {statistic} (random "
            "effects), with the signs of whole subjects flipped for the null.",
        ]
    if sample.inference == "ffx":
        intercepts = (
            "" if sample.exchange == "pooled" else ", with an intercept for each"
        )
        sentences.append(
            f"The trials of {_replicates(sample)} were taken together (fixed effects){intercepts}."
        )
    what = (
        "the term's columns were"
        if method.permute == "predictor"
        else "the reduced model's residuals (Freedman and Lane, 1983) were"
    )
    null = (
        f"For the null, {what} given random signs."
        if method.flips
        else _exchanged(sample, method.blocks, what)
    )
    robust = ", with robust standard errors (HC3)" * (method.permute == "signs")
    return [
        *sentences,
        f"The statistic was {description.quantities.stat_name}{robust}.",
        null,
    ]


def _contrast(
    method: ContrastMethod, layout: Layout, description: Description
) -> list[str]:
    sizes = cast(ObservationSample, description.sample).n_observations
    statistic = _STATISTICS[method.stat_fun].format(function=method.function)
    if method.function_options:
        statistic += f" with the options {method.function_options}"
    reference = popmean_text(layout, description) if method.popmean else "zero"
    what = f"{sizes[0]} observations with {reference}"
    permuted = "signs were flipped"
    if method.stat_fun == "welch" and len(sizes) > 2:
        statistic = "Welch's F"
    if method.paired:
        what = f"{len(sizes)} conditions within {sizes[0]} subjects"
        permuted = "conditions were permuted within each subject"
        statistic = statistic.replace("one-way", "repeated-measures").replace(
            "a t ", "a paired t "
        )
    elif len(sizes) > 1:
        what = f"groups of {joined(sizes)} observations"
        permuted = "observations were dealt to the groups anew"
    if method.group_names:
        what += f" ({quoted(method.group_names)})"
    order = "" if method.group_names else ", numbered from 0 in the order given"
    null = {
        "permutation": permuted,
        "bootstrap-t": (
            "each group was centred and resampled with replacement (Pernet et al., 2015)"
        ),
        "bootstrap-percentile": (
            "groups were drawn with replacement from all observations (Pernet et al., 2015)"
        ),
    }
    return [
        f"At each point we compared {what} by {statistic}.",
        f"For the null, {null[method.resampling]}.",
        f"The effect is {direction(description)}{order}." * (len(sizes) == 2),
    ]


_WRITERS: dict[type, Callable[[Any, Any, Description], list[str]]] = {
    InformationMethod: _information,
    DifferenceMethod: _difference,
    RegressionMethod: _regression,
    ConnectivityMethod: describe_connectivity,
}
