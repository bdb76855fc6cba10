"""Studies without an effect, and the loop that counts false positives over them."""

import argparse
import os
import warnings
import zlib
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from unittest import mock

import mne
import numpy as np
from joblib import Parallel, delayed
from scipy.ndimage import uniform_filter

import mne_infostats as mis
from mne_infostats.engine.corrections.choice import cluster_rule
from mne_infostats.engine.corrections.cluster import Clustering
from mne_infostats.engine.graph import Grid, chain
from mne_infostats.engine.inference import infer

N_PERMUTATIONS = 100  # so that p <= 0.05 has a probability of exactly 0.05
RULES = {
    "extent": cluster_rule(None, "extent"),
    "height": cluster_rule(None, "height"),
    "TFCE": cluster_rule("tfce"),
    "mass of t²": cluster_rule(None, t_power=2),
}


def data_folder(name):
    """Return the folder of a set of real recordings, or None."""
    root = os.environ.get("MNE_INFOSTATS_DATA")
    return Path(root, name) if root and Path(root, name).is_dir() else None


@cache
def recordings(name, decim):
    """Return each subject's trials (space last), their metadata, and the adjacency."""
    files = sorted(data_folder(name).glob("*-epo.fif"))
    epochs = [mne.read_epochs(file, verbose="error") for file in files]
    data = [
        e.get_data()[..., decim // 2 :: decim].transpose(0, 2, 1).copy() for e in epochs
    ]
    return data, [e.metadata for e in epochs], mis.make_adjacency(epochs[0].info)


def smooth_noise(rng, n_trials, shape=(12, 5)):
    """Unit-variance noise that is correlated over time and space."""
    noise = rng.standard_normal((n_trials, *shape))
    return uniform_filter(noise, (1, 3, 3)[: noise.ndim], mode="wrap") * 3 ** (
        len(shape) / 2
    )


def found(result, correction="auto", alpha=0.05):
    """Whether any point is significant."""
    return bool(result.mask(alpha, correction).any())


class _Replay:
    """Stands in for a statistic and its schedule, and computes each batch once."""

    def __init__(self, statistic, schedule):
        self.scale, self.dtype = statistic.scale, schedule.dtype
        self.n_draws, self.exact = schedule.n_draws, schedule.exact
        self._maps = cache(
            lambda batch: statistic.maps(schedule.draws(*batch), self.dtype)
        )

    def draws(self, start, stop):
        return start, stop

    def maps(self, batch, dtype):
        return self._maps(batch).copy()


def found_by_each_rule(test, rules=("extent", "height", "TFCE"), strict=None):
    """Run a public test once, and score its null under other options as well.

    The options differ only in the rule handed to the engine, so this gives what one
    call for each would, without reading and multiplying the data again. `strict` names
    further rules, which are scored at 0.01.
    """
    row = {}

    def infer_each(job, *options):
        replay = _Replay(job.statistic, job.schedule)
        job = replace(job, statistic=replay, schedule=replay)
        for name, rule in ({n: RULES[n] for n in rules} | (strict or {})).items():
            other = replace(job, corrections=[rule])
            p = infer(other, *options).arrays["p_cluster"].min()
            row[name] = p <= (0.05 if name in rules else 0.01)
        return infer(job, *options)

    with mock.patch("mne_infostats.designs.run.infer", infer_each):
        result = test()
    return {"mass": found(result), **row, "maxstat": found(result, "maxstat")}


N_STACKED = 20


def stacked_noise(rng, n_trials):
    """The noise of `N_STACKED` independent studies, shape (n_trials, N_STACKED, 12, 5)."""
    return smooth_noise(rng, n_trials * N_STACKED).reshape(n_trials, N_STACKED, 12, 5)


def found_in_each(test, shape=(12, 5)):
    """Run a test on stacked studies with maps of this shape, and score each on its own.

    Its statistic must treat the studies apart, as t and F do. They share one reading of the
    design, which takes most of a small call's time.
    """
    row = {}
    grid = Grid.from_product(*map(chain, shape), np.ones(shape, dtype=bool).ravel())

    def infer_each(job, *options):
        observed, schedule = job.observed, job.schedule
        null = job.statistic.maps(schedule.draws(1, schedule.n_draws), schedule.dtype)
        null = job.statistic.scale(null) if job.statistic.scale else null
        maps = np.vstack([observed.values, null]).reshape(-1, np.prod(shape))
        mass = Clustering(grid, observed.default_threshold, observed.tail).maxima(maps)
        heights = (observed.tail * maps if observed.tail else np.abs(maps)).max(axis=1)
        for name, scores in dict(mass=mass, maxstat=heights).items():
            scores = scores.reshape(-1, N_STACKED)
            reached = scores >= scores[0] - 1e-6 * np.abs(scores[0])  # ties, as of AUCs
            row[name] = np.mean(np.mean(reached, axis=0) <= 0.05)
        return infer(job, *options)

    with mock.patch("mne_infostats.designs.run.infer", infer_each):
        test()
    return row


def stacks(one_study):
    """Mark a function that runs `N_STACKED` studies at once."""
    one_study.stacks = True
    return one_study


def rates(name, one_study, n_studies, n_jobs):
    """Average the dicts of booleans that `one_study(rng)` gives."""

    def run(number):
        with (
            warnings.catch_warnings(action="ignore"),
            mne.use_log_level("error"),
            # The means that figures show change no p-value, and take a fifth of the time.
            mock.patch(
                "mne_infostats.inputs.subjects.loaded.ConditionMeans", lambda *_: None
            ),
        ):
            return one_study(np.random.default_rng([zlib.crc32(name.encode()), number]))

    stacked = getattr(getattr(one_study, "func", one_study), "stacks", False)
    numbers = range(n_studies // N_STACKED if stacked else n_studies)
    rows = Parallel(n_jobs)(delayed(run)(number) for number in numbers)
    return {key: np.nanmean([row[key] for row in rows]) for key in rows[0]}


def main(script):
    """Print a Markdown row for each of a script's `CASES`.

    They map a name to a function of a generator, and a number of studies.
    """
    # Workers cannot find the cached functions of `__main__`, so it is imported by name.
    module = import_module(Path(script).stem)
    parser = argparse.ArgumentParser(description=module.__doc__)
    parser.add_argument("only", nargs="*", help="run the cases with this in their name")
    parser.add_argument("--studies", type=int)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    shown = None
    for name, (one_study, n_studies) in module.CASES.items():
        if args.only and not any(text in name for text in args.only):
            continue
        n_studies = args.studies or n_studies
        row = rates(name, one_study, n_studies, args.jobs)
        header = f"| {n_studies:,} studies | {' | '.join(row)} |"
        if header != shown:
            shown = header
            print(f"\n{header}\n{'|---' * (len(row) + 1)}|")
        print(
            f"| {name} | {' | '.join(f'{v:.3f}' for v in row.values())} |", flush=True
        )
