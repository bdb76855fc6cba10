"""Writes the methods paragraph of a result from its description."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

from ..utils.messages import plural
from .connectivity_description import ConnectivityMethod
from .connectivity_methods import TRANSFER_ENTROPY, describe_connectivity, feature_null
from .correction_text import CORRECTION_REFERENCES, describe_correction
from .description import (
    AnovaMethod,
    ContrastMethod,
    Description,
    DifferenceMethod,
    InformationMethod,
    ObservationSample,
    RegressionMethod,
    SubjectSample,
)
from .references import REFERENCES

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
_STATISTICS = {
    "t": "a t statistic",
    "welch": "Welch's t",
    "yuen": "a t statistic of 20% trimmed means",
    "F": "a one-way F statistic",
    "custom": "the function {function}",
}


def _named(columns: Any, otherwise: str) -> str:
    names = [columns] if isinstance(columns, str) else columns
    return (
        otherwise if "array" in names else " and ".join(f"“{name}”" for name in names)
    )


def methods_paragraph(description: Description, correction: str | None) -> str:
    """Return the paragraph, a blank line, and one line for each of its references."""
    sample, versions = description.sample, description.versions
    sentences = _WRITERS[type(description.method)](
        description.method, sample, description
    )
    if isinstance(sample, SubjectSample) and sample.n_omitted:
        sentences.append(
            f"We left out {plural(sample.n_omitted, 'trial')} with a missing predictor."
        )
    if isinstance(sample, SubjectSample) and sample.omitted_samples:
        sentences.append("Missing samples were left out point by point.")
    sentences += describe_correction(description, correction)
    sentences += _checks(description)
    sentences.append(
        f"We used mne-infostats {versions['mne_infostats']} with MNE-Python "
        f"{versions['mne']} (Gramfort et al., 2013)."
    )
    text = " ".join(sentences)
    return "\n".join(
        [
            text,
            "",
            *(
                entry
                for key, entry in sorted((REFERENCES | CORRECTION_REFERENCES).items())
                if key in text
            ),
        ]
    )


def anova_paragraph(terms: Sequence[Description], correction: str | None) -> str:
    """Return one paragraph for several terms, which differ only in df and threshold."""
    first, methods = terms[0], [cast(AnovaMethod, term.method) for term in terms]
    tested = [
        _anova_term(method, term) for method, term in zip(methods, terms, strict=True)
    ]
    checks = {
        (check.name, check.passed): check for term in terms for check in term.checks
    }
    failed = {name for name, passed in checks if not passed}
    merged = [
        check
        for check in checks.values()
        if not check.passed or check.name not in failed
    ]
    text = methods_paragraph(replace(first, checks=merged), correction)
    text = text.replace(
        f"the term {tested[0]}",
        f"the terms {'; '.join(tested)}" if len(terms) > 1 else f"the term {tested[0]}",
    )
    if first.resampled and first.resampled.default_threshold and len(terms) > 1:
        text = text.replace(
            f"beyond {first.resampled.threshold:.3g}", "beyond its term's 5% point"
        )
    return text


def _anova_term(method: AnovaMethod, description: Description) -> str:
    return f"“{method.term}”, F({method.df_effect}, {description.quantities.df})"


def _anova(
    method: AnovaMethod, sample: SubjectSample, description: Description
) -> list[str]:
    def factors(names: list[str]) -> str:
        return " and ".join(
            f"“{name}” ({', '.join(method.levels[name])})" for name in names
        )

    roles = [f"{factors(method.within)} within subjects"] * bool(method.within)
    roles += [f"{factors(method.between)} between subjects"] * bool(method.between)
    if method.covariates:
        roles.append(f"{_named(method.covariates, 'others')} as centred covariates")
    units = plural(sample.n_subjects, "subject")
    if sample.n_subjects == 1:
        units = plural(sum(sample.n_trials), "observation")
    return [
        f"At each point we ran the analysis of variance {method.formula} on the cell means of "
        f"{units}, with {', '.join(roles)}.",
        *_regions(sample),
        f"With type III sums of squares we tested the term {_anova_term(method, description)}.",
        "For the null, each subject's residuals under the model without the term were divided "
        "by the square root of one minus their leverage, and given one random sign.",
    ]


def _checks(description: Description) -> list[str]:
    passed = [check.name for check in description.checks if check.passed]
    sentences = [f"These checks of the test's assumptions passed: {', '.join(passed)}."]
    return sentences * bool(passed) + [
        f"The check of {check.name} failed, so the p-values may be wrong. {check.finding}"
        for check in description.failed_checks
    ]


def _span(times: list[float | None]) -> str:
    edges = zip(times, ("the start", "the end"), strict=True)
    return " to ".join(edge if time is None else f"{time:g} s" for time, edge in edges)


def _measured(method: InformationMethod) -> str:
    if method.measure_used.measure == "te":
        return TRANSFER_ENTROPY
    used, predictors = method.measure_used, method.predictors
    text = (
        f"At each point we measured the information about {_named(predictors.y, 'the predictor')} "
        f"as {_MEASURES[used.measure].format(used, scoring=method.scoring)}"
    )
    if predictors.z:
        kind = (
            predictors.z_type if isinstance(predictors.z_type, str) else "multivariate"
        )
        text += f", given {_named(predictors.z, 'a covariate')} ({kind})"
    return text + "."


def _regions(
    sample: SubjectSample, information: InformationMethod | None = None
) -> list[str]:
    if sample.roi is None:
        return []
    if information and information.multivariate:
        return ["Each region's channels formed one multivariate signal."]
    apart = sample.unit == "channel" or (sample.inference == "ffx" and information)
    role = "were separate observations" if apart else "were averaged"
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
    subjects = plural(sample.n_subjects, "subject")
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
        "single": f"The test was on one set of {sum(sample.n_trials)} observations.",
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
        f"({_span(method.baseline)}), taken in rotation. For the null, the two "
        "were swapped at random within trials.",
    ]


def _difference(
    method: DifferenceMethod, sample: SubjectSample, description: Description
) -> list[str]:
    first, second = method.levels
    how = (
        "by Welch's t, with subjects dealt to the groups anew"
        if method.groups
        else "by a paired t, with signs flipped"
    )
    equalized = (
        "Trials were dropped at random to equalise the counts, leaving "
        f"{sum(method.n_trials_used)}."
    )
    return [
        _measured(method.information),
        *_regions(sample, method.information),
        *[equalized] * method.equalize,
        f"“{first}” was compared with “{second}” across "
        f"{plural(sample.n_subjects, 'subject')} {how} for the null.",
    ]


def _regression(
    method: RegressionMethod, sample: SubjectSample, description: Description
) -> list[str]:
    sentences = [
        f"At each point we fitted the linear model {method.formula} and tested the "
        f"term {_named(method.term, 'array')}{' together' * isinstance(method.term, list)}.",
        *["Factors were sum-coded and numbers were centred."]
        * (method.coding == "sum"),
        *_regions(sample),
    ]
    if method.blocks:
        sentences.append(
            f"Each level of {_named(method.blocks, 'a blocking factor')} had an intercept."
        )
    if method.items:
        return [
            *sentences,
            f"The coefficients of {sample.n_subjects} subjects were tested against the variance "
            f"of both subjects and {method.n_items} items ({_named(method.items, 'the stimuli')}). "
            "For the null, each subject's and each item's share of the estimate got a random sign.",
        ]
    if method.between:
        return [
            *sentences,
            f"The coefficients of {sample.n_subjects} subjects were modelled by "
            f"{', '.join(method.between)}, and tested by {description.quantities.stat_name}. For "
            "the null, each subject's residual without the term got a random sign.",
        ]
    if sample.inference == "rfx":
        statistic = "a one-sample t" if len(method.columns) == 1 else "Hotelling's T²"
        return [
            *sentences,
            f"The coefficients of {sample.n_subjects} subjects were tested by "
            f"{statistic}, with signs flipped for the null.",
        ]
    if sample.inference == "ffx":
        intercepts = (
            "" if sample.exchange == "pooled" else ", with an intercept for each"
        )
        sentences.append(
            f"The trials of {sample.n_subjects} subjects were taken together{intercepts}."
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
    method: ContrastMethod, sample: ObservationSample, description: Description
) -> list[str]:
    sizes = sample.n_observations
    statistic = _STATISTICS[method.stat_fun].format(function=method.function)
    what = f"{sizes[0]} observations with {method.popmean or 'zero'}"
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
        what = f"groups of {' and '.join(map(str, sizes))} observations"
        permuted = "observations were dealt to the groups anew"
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
    ]


_WRITERS: dict[type, Callable[[Any, Any, Description], list[str]]] = {
    InformationMethod: _information,
    DifferenceMethod: _difference,
    RegressionMethod: _regression,
    AnovaMethod: _anova,
    ContrastMethod: _contrast,
    ConnectivityMethod: describe_connectivity,
}
