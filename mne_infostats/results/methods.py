"""Writes the methods paragraph of a result from its `params`."""

from typing import Any

from ..utils.messages import plural

_REFERENCES = {
    "Benjamini and Hochberg, 1995": "Benjamini Y, Hochberg Y (1995). J R Stat Soc B 57, 289-300.",
    "Combrisson et al., 2022": "Combrisson E et al. (2022). NeuroImage 258, 119347.",
    "Eichler, 2006": "Eichler M (2006). Biol Cybern 94, 469-482.",
    "Freedman and ChannelSet, 1983": "Freedman D, ChannelSet D (1983). J Bus Econ Stat 1, 292-298.",
    "Gramfort et al., 2013": "Gramfort A et al. (2013). Front Neurosci 7, 267.",
    "Ince et al., 2017": "Ince RAA et al. (2017). Hum Brain Mapp 38, 1541-1573.",
    "Maris and Oostenveld, 2007": "Maris E, Oostenveld R (2007). J Neurosci Methods 164, 177-190.",
    "Pernet et al., 2015": "Pernet CR et al. (2015). J Neurosci Methods 250, 85-93.",
    "Sassenhagen and Draschkow, 2019": (
        "Sassenhagen J, Draschkow D (2019). Psychophysiology 56, e13335."
    ),
    "Schelter et al., 2005": "Schelter B et al. (2005). J Neurosci Methods 152, 210-219.",
    "Schelter et al., 2009": (
        "Schelter B, Timmer J, Eichler M (2009). J Neurosci Methods 179, 121-130."
    ),
    "Smith and Nichols, 2009": "Smith SM, Nichols TE (2009). NeuroImage 44, 83-98.",
    "Székely et al., 2007": "Székely GJ, Rizzo ML, Bakirov NK (2007). Ann Stat 35, 2769-2794.",
}
_MEASURES = {
    "gcmi": "Gaussian-copula mutual information (Ince et al., 2017)",
    "binned": "bias-corrected mutual information of {n_bins} equally filled bins",
    "pearson": "the squared Pearson correlation",
    "spearman": "the squared Spearman correlation",
    "dcor": "the distance correlation (Székely et al., 2007)",
    "lda": "the cross-validated AUC of linear discriminant analysis (folds: {cv})",
    "estimator": (
        "the cross-validated score of {estimator} (folds: {cv}; scoring: {scoring})"
    ),
    "function": "the function {function}",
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
_SURROGATES = {
    "trials": "each signal's trials were shuffled",
    "phase": "each signal's phases were randomised",
    "shift": "each signal was rotated in time",
}

Params = dict[str, Any]


def methods_paragraph(params: Params) -> str:
    """Return the paragraph, a blank line, and one line for each of its references."""
    writers = {
        "info_permutation_cluster_test": _information,
        "info_connectivity_test": _information,
        "info_difference_test": _difference,
        "regression_cluster_test": _regression,
        "analytic_test": _analytic,
        **dict.fromkeys(
            ("surrogate_test", "baseline_test", "condition_test"), _connectivity
        ),
    }
    sentences = writers.get(params["test"], _contrast)(params)
    if params.get("n_omitted"):
        sentences.append(
            f"We left out {plural(params['n_omitted'], 'trial')} with a missing predictor."
        )
    if params["n_permutations"]:
        sentences += _correction(params)
    versions = params["versions"]
    sentences.append(
        f"We used mne-infostats {versions['mne_infostats']} with MNE-Python "
        f"{versions['mne']} "
        "(Gramfort et al., 2013)."
    )
    text = " ".join(sentences)
    return "\n".join(
        [text, "", *(entry for key, entry in _REFERENCES.items() if key in text)]
    )


def _named(columns: Any, otherwise: str) -> str:
    names = [columns] if isinstance(columns, str) else columns
    return (
        otherwise if "array" in names else " and ".join(f"“{name}”" for name in names)
    )


def _measured(params: Params) -> str:
    text = (
        "At each point we measured the information about "
        f"{_named(params['y'], 'the predictor')} "
        f"as {_MEASURES[params['measure']].format(**params)}"
    )
    if params["z"]:
        kind = params["z_type"] if isinstance(params["z_type"], str) else "multivariate"
        text += f", given {_named(params['z'], 'a covariate')} ({kind})"
    return text + "."


def _regions(params: Params) -> list[str]:
    if "roi" not in params:
        return []
    if params.get("multivariate"):
        return ["Each region's channels formed one multivariate signal."]
    apart = params["unit"] == "channel" or (
        params["inference"] == "ffx" and "measure" in params
    )
    role = "were separate observations" if apart else "were averaged"
    return [f"A subject's channels in a region {role}, and shared each resampling."]


def _exchanged(params: Params, what: str) -> str:
    how = "rotated along the trials" if params["exchange"] == "shift" else "shuffled"
    if params["inference"] != "single":
        how += (
            " across subjects"
            if params["exchange"] == "pooled"
            else " within each subject"
        )
    blocks = (
        f", within the levels of {_named(params['blocks'], 'a blocking factor')}"
        if params["blocks"]
        else ""
    )
    return f"For the null, {what} {how}{blocks}."


def _information(params: Params) -> list[str]:
    subjects = plural(params["n_subjects"], "subject")
    model = {
        "rfx": (
            f"It was compared across {subjects} with its mean under the null, by a t "
            "statistic "
            "(random effects; Combrisson et al., 2022). The null hypothesis is that no "
            "subject has an effect."
        ),
        "ffx": (
            f"The trials of {subjects} were taken together (fixed effects; Combrisson "
            "et al., 2022)."
        ),
        "single": f"The test was on one set of {sum(params['n_trials'])} observations.",
    }
    return [
        _measured(params),
        *_regions(params),
        model[params["inference"]],
        _exchanged(params, "the predictor was"),
    ]


def _difference(params: Params) -> list[str]:
    first, second = params["levels"]
    how = (
        "by Welch's t, with subjects dealt to the groups anew"
        if params["groups"]
        else "by a paired t, with signs flipped"
    )
    equalized = (
        "Trials were dropped at random to equalise the counts, leaving "
        f"{sum(params['n_trials_used'])}."
    )
    return [
        _measured(params),
        *_regions(params),
        *[equalized] * params["equalize"],
        f"“{first}” was compared with “{second}” across "
        f"{plural(params['n_subjects'], 'subject')} {how} for the null.",
    ]


def _regression(params: Params) -> list[str]:
    sentences = [
        f"At each point we fitted the linear model {params['formula']} and tested the "
        f"term “{params['term']}”.",
        *_regions(params),
    ]
    if params["inference"] == "rfx":
        statistic = "a one-sample t" if params["stat_name"] == "t" else "Hotelling's T²"
        return [
            *sentences,
            f"The coefficients of {params['n_subjects']} subjects were tested by "
            f"{statistic}, with signs flipped for the null.",
        ]
    if params["inference"] == "ffx":
        own = "" if params["exchange"] == "pooled" else ", with an intercept for each"
        sentences.append(
            f"The trials of {params['n_subjects']} subjects were taken together{own}."
        )
    what = (
        "the term's columns were"
        if params["permute"] == "predictor"
        else "the reduced model's residuals (Freedman and ChannelSet, 1983) were"
    )
    null = (
        f"For the null, {what} given random signs."
        if params["flips"]
        else _exchanged(params, what)
    )
    return [*sentences, f"The statistic was {params['stat_name']}.", null]


def _contrast(params: Params) -> list[str]:
    sizes, statistic = (
        params["n_observations"],
        _STATISTICS[params["stat_fun"]].format(**params),
    )
    what = (
        f"{sizes[0]} observations with zero"
        if len(sizes) == 1
        else f"groups of {' and '.join(map(str, sizes))} observations"
    )
    null = {
        "permutation": "signs were flipped"
        if len(sizes) == 1
        else "observations were dealt to the groups anew",
        "bootstrap-t": (
            "each group was centred and resampled with replacement (Pernet et al., "
            "2015)"
        ),
        "bootstrap-percentile": (
            "groups were drawn with replacement from all observations (Pernet et al., "
            "2015)"
        ),
    }
    return [
        f"At each point we compared {what} by {statistic}.",
        f"For the null, {null[params['resampling']]}.",
    ]


def _estimate(params: Params) -> str:
    model, source = params.get("model"), f"with {params.get('estimator')}"
    if model:
        windows = f" in windows of {model['window']} s" if model["window"] else ""
        source = (
            f"from VAR models of order {model['order']} (solver: "
            f"{model['solver']}){windows}"
        )
        source += ", without the evoked response" * bool(model["remove_evoked"])
    trials = " and ".join(map(str, params["n_observations"]))
    return (
        f"Connectivity ({params['measure']}) was estimated {source} on {trials} trials."
    )


def _connectivity(params: Params) -> list[str]:
    if params["test"] == "surrogate_test":
        null = (
            "It was compared with surrogates in which "
            f"{_SURROGATES[params['surrogate']]}; the null hypothesis is that all "
            "signals are independent."
        )
    elif params["test"] == "baseline_test":
        start, stop = (
            edge if time is None else f"{time:g} s"
            for time, edge in zip(
                params["baseline"], ("the start", "the end"), strict=True
            )
        )
        null = (
            f"Its change from the baseline ({start} to {stop}) was compared with a "
            "centred bootstrap of trials."
        )
    else:
        null = (
            "The difference between the conditions was compared with that after "
            "permuting trials between them."
        )
    return [
        _estimate(params),
        null,
        "Magnitudes were standardised for each edge and frequency.",
    ]


def _analytic(params: Params) -> list[str]:
    source = {
        "pdc": "Schelter et al., 2005",
        "dtf": "Eichler, 2006",
        "rpdc": "Schelter et al., 2009",
    }
    return [
        _estimate(params),
        "Each value was compared with its asymptotic null distribution "
        f"({source[params['measure']]}), "
        "and the false discovery rate was controlled over all of them (Benjamini and "
        "Hochberg, 1995).",
    ]


def _correction(params: Params) -> list[str]:
    threshold = params["threshold"]
    if isinstance(threshold, dict | str):
        own = {
            "start": 0,
            "e_power": 0.5,
            "h_power": 2,
            **(threshold if isinstance(threshold, dict) else {}),
        }
        steps = (
            f"in steps of {own['step']:g}" if "step" in own else "integrated exactly"
        )
        rule = (
            f"Maps were enhanced by TFCE (Smith and Nichols, 2009; E = {own['e_power']:g}, "
            f"H = {own['h_power']:g}, from {own['start']:g}, {steps})"
        )
    else:
        power = f" to the power {params['t_power']:g}" if params["t_power"] != 1 else ""
        fewest = (
            f", with at least {params['min_neighbors']} such neighbours in space,"
            if params["min_neighbors"]
            else ""
        )
        rule = (
            f"Neighbouring points whose statistic was beyond {threshold:.3g}{fewest} "
            "formed clusters, scored by "
            f"their {params['cluster_stat']}{power} (Maris and Oostenveld, 2007)"
        )
    tails = (
        "two-tailed"
        if params["tail"] == 0 and params["stat_name"] != "F"
        else "one-tailed"
    )
    step_down = (
        f", stepping down at p < {params['step_down_p']:g}"
        if params["step_down_p"]
        else ""
    )
    return [
        f"{rule}.",
        f"Scores were compared, {tails}, with the largest of each of "
        f"{'all ' * params['exact']}"
        f"{params['n_permutations']:,} resamplings (the observed one "
        f"included{step_down}), which controls the "
        f"family-wise error over {plural(params['n_points'], 'point')}.",
        "Such a test shows that an effect exists; a cluster's extent describes the "
        "data and does not "
        "establish the effect's onset, duration or location (Sassenhagen and "
        "Draschkow, 2019).",
    ]
