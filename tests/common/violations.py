"""A planted violation for each check, with the changes to the data that advice may name.

`plant` takes a recipe and returns its call on a study of noise that breaks one assumption.
Each of `changes` takes the recipe too, and returns the call on the changed data.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

import mne
import numpy as np
import pandas as pd
from helpers import eeg_info
from scipy.signal import lfilter
from scipy.spatial.distance import pdist, squareform
from sklearn.model_selection import StratifiedKFold

from .canonical import MICROVOLT, TIMES, SimulatedStudy, is_patient, is_target

N_TRIALS, SHAPE = 64, (9, len(TIMES))


@dataclass(frozen=True)
class Violation:
    check: str
    plant: Callable
    changes: dict = field(default_factory=dict)
    or_check: str = ""
    """A check that sees the same fault in some tests."""
    uncovers: str = ""
    """A check that may rightly fail on the mended data."""


def simulate(table=None, signal=None, n_subjects=10, n_patients=5):
    """Noise, or ``signal(noise, trials, rng)``, with the trials of ``table(trials, rng)``."""
    rng, info, epochs = np.random.default_rng(0), eeg_info(), []
    for number in range(n_subjects):
        order = rng.permutation(N_TRIALS)
        trials = pd.DataFrame(
            dict(
                condition=np.array(["standard", "target"])[order % 2],
                item=[f"item{k // 2:02}" for k in order],
                reward=rng.normal(size=N_TRIALS),
                subject=f"sub-{number + 1:02}",
                group="patient" if number < n_patients else "control",
                score=rng.normal() + 2 * (number < n_patients),
            )
        )
        trials = (table(trials, rng) if table else trials).reset_index(drop=True)
        trials["trial"] = np.arange(len(trials))
        data = rng.normal(size=(len(trials), *SHAPE))
        data = signal(data, trials, rng) if signal else data
        epochs.append(
            mne.EpochsArray(MICROVOLT * data, info, tmin=TIMES[0], metadata=trials)
        )
    return SimulatedStudy(epochs)


def on(*args, **options):
    """Return what calls a recipe on such a study, which all recipes share."""
    study = cache(partial(simulate, *args, **options))
    return lambda recipe: recipe.call(study())


sound = on()


def each(values):
    return np.asarray(values, float)[:, None, None]


def predictors(trials):
    """The sum of both predictors that vary within subjects."""
    return each(trials.reward + 2 * is_target(trials) - 1)


def shared(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, *SHAPE))


def number_of(column):
    return column.str[-2:].astype(int).to_numpy()


def with_values(function, base=sound):
    """Apply a function to the array (n_rows, n_channels, n_times) of each recording."""

    def change(recording):
        if isinstance(recording, list):
            rows = function(np.array([evoked.data for evoked in recording]))
            return [
                mne.EvokedArray(row, old.info, old.tmin, nave=old.nave)
                for row, old in zip(rows, recording, strict=True)
            ]
        return recording.copy().apply_function(function, channel_wise=False)

    return lambda recipe: base(recipe).map(change)


def with_options(base=sound, **options):
    return lambda recipe: base(recipe).replace(**options)


def without(option, base, off=None):
    """Turn an option off, in the tests that have it."""

    def plant(recipe):
        call = base(recipe)
        return call.replace(**{option: off}) if call.takes(option) else call

    return plant


def copied(data):
    return data[np.r_[0, 0, 2, 2, 4 : len(data)]]


def in_other_unit(recipe):
    """Scale one subject's trials, or else one row of the first recording."""
    call = sound(recipe)
    first, n_recordings = call.recordings[0], len(call.recordings)
    scaled = with_values(
        lambda x: (
            x * each(np.where((np.arange(len(x)) < 1) | (n_recordings > 2), 1e6, 1))
        )
    )(recipe).recordings[0]
    return call.map(lambda recording: scaled if _same(recording, first) else recording)


def _same(a, b):
    a, b = (x[0].data if isinstance(x, list) else x.get_data() for x in (a, b))
    return np.array_equal(a, b)


def angles(data):
    return np.angle(np.exp(1j * 1e8 * data))


def in_runs(trials, rng):
    """Conditions alternate in runs of 8, and the reward follows them."""
    ranks = trials.groupby("condition").cumcount() // 8 * 2 + is_target(trials)
    trials = trials.iloc[np.argsort(ranks.to_numpy(), kind="stable")]
    return trials.assign(reward=lfilter([0.5], [1, -0.85], trials.reward))


def drifting(noise, trials, rng):
    return lfilter([1], [1, -0.7], noise, axis=0)


def in_halves(trials, rng):
    """All targets come last, and the reward rises throughout."""
    return trials.sort_values("condition").assign(reward=np.sort(trials.reward))


def as_classes(trials, rng):
    return trials.assign(reward=np.where(trials.reward > 0, "gain", "loss"))


def sliding(noise, trials, rng):
    return noise + each(trials.trial / 16) * rng.normal(size=SHAPE)


def in_ordered_folds(base):
    def plant(recipe):
        call = without("z", base)(recipe).replace(cv=StratifiedKFold(4))
        return call.replace(measure="lda") if call.takes("measure") else call

    return plant


def rising(trials, rng):
    return trials.iloc[
        np.argsort(predictors(trials).ravel() + 2 * rng.normal(size=len(trials)))
    ]


def with_trend(noise, trials, rng):
    return noise + each(trials.trial / 32) * shared(1)


def with_item_effects(noise, trials, rng):
    return noise + 0.7 * predictors(trials) * shared(1, 32)[number_of(trials.item)]


def pictures(trials, rng):
    """Each of the subject's own pictures is shown four times."""
    first = trials.groupby("condition").head(8)
    first = first.assign(picture=[f"{s}/{k:02}" for k, s in enumerate(first.subject)])
    return first.iloc[rng.permutation(N_TRIALS) // 4].assign(
        item=trials.item.to_numpy()
    )


def with_pictures(noise, trials, rng):
    return noise + rng.normal(size=(16, *SHAPE))[number_of(trials.picture)]


repeated = cache(partial(simulate, pictures, with_pictures))


def averaged_repeats(epochs):
    rows = epochs.metadata.groupby("picture").indices.values()
    data = [epochs.get_data()[at].mean(axis=0) for at in rows]
    trials = epochs.metadata.iloc[[at[0] for at in rows]]
    return mne.EpochsArray(data, epochs.info, tmin=epochs.tmin, metadata=trials)


def twins(trials, rng):
    return trials.assign(
        family=[f"f{k // 2:02}" for k in number_of(trials.subject) - 1]
    )


def with_family_effects(noise, trials, rng):
    return noise + predictors(trials) * shared(1, 8)[number_of(trials.family)]


def several_people(recipe):
    """One recording holds the trials of several people."""
    call = sound(recipe)

    def relabel(recording):
        if isinstance(recording, list):
            return recording
        recording = recording.copy()
        trials = recording.metadata
        numbers = number_of(trials.item) + number_of(trials.subject) + is_target(trials)
        # Over several recordings, each of four people of a group meets every item twice.
        numbers %= 4 if len(call.recordings) > 2 else 8
        people = trials.group + numbers.astype(str)
        recording.metadata = recording.metadata.assign(subject=people)
        return recording

    return call.map(relabel)


def skewed(noise, trials, rng):
    """Changes in power: each subject's effects, and each trial's noise, have a long tail."""
    effects = rng.normal(size=SHAPE) * (trials.subject[0] != "sub-01")
    return np.expm1(noise + 1.5 * (predictors(trials) > 0) * effects)


def logarithm(*args):
    return np.log1p(skewed(*args))


def averaged_people(recipe):
    def average(epochs):
        people = epochs.metadata.groupby("subject").indices.values()
        return [epochs[rows].average() for rows in people]

    call = several_people(recipe).map(average)
    return call.replace(paired=True) if call.takes("paired") else call


def equalized(recipe):
    """Keep as many trials of each condition as the smallest has."""
    study = simulate(fewer_trials).map(
        lambda e: e[e.metadata.groupby("condition").cumcount().to_numpy() < 8]
    )
    return with_values(like_locking, lambda recipe: recipe.call(study))(recipe)


def few_targets(trials, rng):
    trials = trials[~is_target(trials) | (trials.groupby("condition").cumcount() < 16)]
    return trials.assign(reward=trials.reward + 3 * is_target(trials))


def noisier(noise, trials, rng):
    return noise * each(1 + 2 * is_target(trials)) * each(np.exp(0.7 * trials.score))


def fewer_trials(trials, rng):
    """Targets, and patients, have half as many trials."""
    n_used = 32 // (1 + is_target(trials)) // (1 + is_patient(trials))
    return trials[trials.groupby("condition").cumcount() < n_used]


def like_locking(data):
    return np.tanh(np.abs(data) / MICROVOLT)


def like_scores(data):
    return 0.5 + 0.03 * data / MICROVOLT


def as_power(correct, edge=1.0):
    """Turn each row into the power of 48 trials, which `correct` baselines and averages."""

    def change(recording):
        is_list = isinstance(recording, list)
        first = recording[0].data if is_list else recording.get_data()
        rng = np.random.default_rng(zlib.crc32(first.tobytes()))
        info = (recording[0] if is_list else recording).info
        shape = (48 if is_list else len(recording), info["nchan"], 2, len(TIMES))

        def power():
            data = rng.exponential(size=shape)
            data[..., :2] *= edge
            return correct(
                mne.time_frequency.EpochsTFRArray(info, data, TIMES, [8.0, 12])
            )

        if is_list:
            return [power().average() for _ in recording]
        (tfr := power()).metadata = recording.metadata
        return tfr

    return lambda recipe: sound(recipe).map(change)


def log_ratio(tfr):
    return tfr.apply_baseline((None, 0), "logratio")


def subtracted_logarithms(tfr):
    tfr.data = 10 * np.log10(tfr.data)
    return tfr.apply_baseline((None, 0), "mean")


def cropped(tfr):
    return subtracted_logarithms(tfr.crop(TIMES[2]))


def against_baseline(planted):
    """Let a test that takes a baseline use it in place of its predictor."""

    def plant(recipe):
        call = planted(recipe)
        call.args = call.args[:1]
        return call.replace(baseline=(None, 0), z=None)

    return plant


def as_haemoglobin(recipe):
    def retype(inst):
        if isinstance(inst, list):
            return list(map(retype, inst))
        kinds = {name: ["hbo", "hbr"][k % 2] for k, name in enumerate(inst.ch_names)}
        return inst.copy().set_channel_types(kinds, on_unit_change="ignore")

    call = sound(recipe).map(retype)
    return call.replace(roi=dict.fromkeys(eeg_info().ch_names, "all"))


def three_conditions(recipe):
    call = sound(recipe)
    noisy = with_values(lambda x: 4 * x[::-1, ::-1])(recipe).args[0][0]
    return call.replace([*call.args[0], noisy], paired=True, stat_fun=None)


def simple_effect(recipe):
    call = sound(recipe)
    return call.replace(call.args[0], "~ reward * condition", "reward")


def narrow_range(trials, rng):
    """The first subject hardly varies the reward, and has one target."""
    if trials.subject[0] != "sub-01":
        return trials
    trials = trials[~is_target(trials) | (trials.groupby("condition").cumcount() < 1)]
    return trials.assign(reward=trials.reward / 50)


def extreme_score(trials, rng):
    return trials.assign(score=8.0 if trials.subject[0] == "sub-01" else rng.normal())


def with_artefact(noise, trials, rng):
    return noise + 2 * (trials.subject[0] == "sub-01")


def dropped(*args):
    """Leave some subjects out of a study."""

    def change(recipe, subjects):
        epochs = simulate(*args).epochs
        return recipe.call(
            SimulatedStudy([e for k, e in enumerate(epochs) if k not in subjects])
        )

    return change


def other_names(recipe, mended=False):
    call = sound(recipe)
    table = pd.concat(
        [epochs.metadata for epochs in call.recordings], ignore_index=True
    )
    names = np.array(list("abcdefghij"))[number_of(table.subject) - 1]
    return call.replace(data=table if mended else table.assign(subject=names))


def with_rare_channel(recipe):
    """All but two subjects of each group lack the first channel."""

    def drop(epochs):
        is_rare = number_of(epochs.metadata.subject)[0] in (1, 2, 9, 10)
        return epochs if is_rare else epochs.copy().drop_channels(epochs.ch_names[0])

    return sound(recipe).map(drop).replace(adjacency="separate")


def with_model(model, base=sound, **options):
    """Compare the distances between the items with one model, over all channels."""

    def plant(recipe):
        call = base(recipe)
        plain = dict(searchlight=False, partial=False, differences=False)
        return call.replace(*call.args[:2], {"model": model}, **plain | options)

    return plant


def n_items(n):
    return on(
        lambda t, rng: t.assign(item=[f"item{k:02}" for k in number_of(t.item) % n])
    )


def distances(values):
    return squareform(pdist(np.reshape(values, (len(values), -1))))


def with_item_responses(noise, trials, rng):
    return noise + shared(2, 8)[number_of(trials.item) % 8]


def repeats_of(counts):
    """Item k is shown counts[k] times."""

    def table(trials, rng):
        items = rng.permutation(np.repeat(np.arange(len(counts)), counts))
        return trials.iloc[: len(items)].assign(item=[f"item{k:02}" for k in items])

    return on(table)


BY_COUNTS = np.add.outer(*[np.arange(8) < 4] * 2, dtype=float) * (1 - np.eye(8))


def paired_t(a, b):
    return mne.stats.ttest_1samp_no_p(a - b)


VIOLATIONS = {
    # These two spoil the sound study, so mending them gives back its very values.
    "copies": Violation("duplicates", with_values(copied), {"no copies": sound}),
    "other unit": Violation("units", in_other_unit, {"same unit": sound}),
    "angles": Violation(
        "phase",
        with_values(angles),
        {
            "cosine": with_values(lambda x: np.cos(angles(x))),
            "unit vectors": with_values(lambda x: np.exp(1j * angles(x))),
        },
    ),
    "both haemoglobins": Violation("haemoglobin", as_haemoglobin),
    "several people": Violation(
        "independence",
        several_people,
        {"average subjects": averaged_people},
        uncovers="bootstrap",  # eight people are too few for one
    ),
    "twins": Violation("relatives", on(twins, with_family_effects, 16, 8)),
    "drift": Violation("drift", on(in_runs, drifting)),
    "two halves": Violation(
        "drift", on(in_halves, drifting), {"interleave": on(None, drifting)}
    ),
    "ordered folds": Violation("folds", in_ordered_folds(on(as_classes, sliding))),
    "trend": Violation("trend", on(rising, with_trend)),
    "items' own effects": Violation("stimuli", on(None, with_item_effects)),
    "repeats": Violation(
        "repeats",
        without("z", lambda recipe: recipe.call(repeated())),
        dict.fromkeys(
            ["average repeats", "average subjects"],
            without("z", lambda recipe: recipe.call(repeated().map(averaged_repeats))),
        ),
        or_check="independence",
    ),
    "few items": Violation(
        "items",
        on(lambda t, rng: t.assign(item=number_of(t.item) % 7)),
        {"enlarge study": sound},
    ),
    "unequal counts": Violation(
        "trial counts",
        without("equalize", with_values(like_locking, on(fewer_trials)), False),
        {"equal counts": equalized},
        uncovers="symmetry",  # locking is skewed with any number of trials
    ),
    "scores": Violation(
        "centring",
        with_values(like_scores),
        {"subtract chance": with_values(lambda x: like_scores(x) - 0.5)},
    ),
    "percentages": Violation(
        "centring",
        with_options(with_values(lambda x: 100 * like_scores(x)), popmean=0.5),
        {"unit of popmean": with_options(with_values(like_scores), popmean=0.5)},
    ),
    "log ratios": Violation(
        "baseline ratio",
        as_power(log_ratio),
        {"subtract logarithms": as_power(subtracted_logarithms)},
    ),
    "edge in a correction": Violation(
        "baseline edge",
        as_power(subtracted_logarithms, edge=0.4),
        {"crop edges": as_power(cropped, edge=0.4)},
    ),
    "edge in the baseline": Violation(
        "baseline edge", against_baseline(as_power(lambda tfr: tfr, edge=0.4))
    ),
    "ratios against baseline": Violation(
        "baseline",
        against_baseline(as_power(lambda tfr: tfr.apply_baseline((None, 0), "ratio"))),
        {"no baseline": against_baseline(as_power(lambda tfr: tfr))},
    ),
    "other names": Violation(
        "join", other_names, {"mend the table": partial(other_names, mended=True)}
    ),
    "narrow range": Violation(
        "precision", on(narrow_range), {"drop subjects": dropped(narrow_range)}
    ),
    "outlying subject": Violation(
        "influence",
        on(extreme_score, with_artefact, 16, 8),
        {"drop subjects": dropped(extreme_score, with_artefact, 16, 8)},
    ),
    "small group": Violation(
        "group sizes", on(n_patients=2), {"enlarge group": on(n_subjects=13)}
    ),
    "unequal noise": Violation("variances", on(few_targets, noisier, 24, 7)),
    "noisy condition": Violation("sphericity", three_conditions),
    "skew": Violation(
        "symmetry", on(None, skewed, 16, 8), {"logarithm": on(None, logarithm, 16, 8)}
    ),
    "small bootstrap": Violation(
        "bootstrap",
        with_options(
            on(None, None, 12, 6), resampling="bootstrap-t", n_permutations=100
        ),
    ),
    "simple effect": Violation("main effect", simple_effect),
    "tail of F": Violation("tail", with_options(tail=1)),
    "unpaired null": Violation(
        "pairing", with_options(stat_fun=paired_t, paired=False, threshold=2.0)
    ),
    "few draws": Violation("resolution", with_options(n_permutations=10)),
    "few subjects": Violation(
        "resolution",
        on(n_subjects=4, n_patients=2),
        {"enlarge study": sound},
        or_check="items",
    ),
    "rare channel": Violation(
        "local resolution",
        with_rare_channel,
        {"drop places": with_options(with_rare_channel, picks=eeg_info().ch_names[1:])},
        or_check="items",
    ),
    "group of five": Violation(
        "group sizes",
        with_options(by="group"),
        {"enlarge group": with_options(on(n_subjects=12, n_patients=6), by="group")},
    ),
    "shared geometry": Violation(
        "shared geometry",
        with_model(
            distances(shared(3, 8)[:, 0, 0]),
            on(
                lambda t, rng: t.assign(
                    item=[f"item{k:02}" for k in number_of(t.item) % 8]
                ),
                with_item_responses,
            ),
        ),
    ),
    "few conditions": Violation(
        "relabellings",
        with_model(distances([0, 0, 1, 1]), n_items(4)),
        {"more conditions": with_model(distances([0] * 4 + [1] * 4), n_items(8))},
    ),
    "uneven repeats": Violation(
        "trial counts",
        with_model(BY_COUNTS, repeats_of([4] * 4 + [12] * 4), distance="euclidean"),
        {
            "equal counts": with_model(
                BY_COUNTS, repeats_of([4] * 8), distance="euclidean"
            )
        },
    ),
    "p as threshold": Violation("threshold", with_options(threshold=0.05)),
}
