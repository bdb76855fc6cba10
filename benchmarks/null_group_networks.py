"""Coverage, calibration and speed of the group networks from matched sources."""

import argparse
import sys
import time
import warnings
import zlib
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from scipy import stats

import mne_infostats as mis
from mne_infostats import connectivity
from mne_infostats.connectivity.measures.regions.sampler import chain
from mne_infostats.simulation import simulate_sources

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from region_model import PRIORS, from_prior, quantities, recovery


def generators(name, n_studies):
    return (
        np.random.default_rng([zlib.crc32(name.encode()), k]) for k in range(n_studies)
    )


def skewed(study, rng):
    """Multiply the links and the noise, and give each subject a gain of its own."""
    for con in study.cons:
        con.xarray.values[:] = np.exp(4 * con.get_data("raveled")) * rng.lognormal(
            0, 0.3
        )


def absent_links(study, rng):
    """Take each link out of a third of the subjects, and return the mean that is left."""
    bumps = study.mean - 0.2
    for con, regions in zip(study.cons, study.regions, strict=True):
        real = np.outer(regions >= 0, regions >= 0)
        lacks = real & (rng.random(real.shape) < 1 / 3)
        con.xarray.values[lacks.ravel()] -= bumps[np.ix_(regions, regions)][lacks]
    return 0.2 + 2 / 3 * bumps


def one_study(rng, n_regions=6, change=None, **options):
    """Score both functions, with their defaults, against the truth."""
    study = simulate_sources(20, n_regions, rng=rng, **options)
    truth = change(study, rng) if change else study.mean
    data = study.cons, study.positions, n_regions
    network = connectivity.bayesian_group_connectivity(*data, rng=rng)
    matched = connectivity.match_sources(*data, rng=rng)
    order, right = recovery(study.regions, network.regions, n_regions)
    errors = network.centroids[order] - study.centroids
    covs = network.centroid_cov[order]
    distances = (errors * np.linalg.solve(covs, errors[..., None])[..., 0]).sum(axis=1)
    right_matched = recovery(study.regions, matched.regions, n_regions)[1]
    row = {
        "edges": np.nan,
        "peaks of links": np.nan,
        "centroid coordinates": np.mean(errors**2 < 1.96**2 * covs.diagonal(0, 1, 2)),
        "centroid ellipsoids": np.mean(distances < stats.chi2.ppf(0.95, 3)),
        "right, Bayesian": right,
        "right, matched": right_matched,
        "Bayesian ahead": right > right_matched,
        "R-hat < 1.05": network.r_hat < 1.05,
        "R-hat": network.r_hat,
    }
    if truth is not None:
        low, high = (
            c.get_data("dense")[np.ix_(order, order)] for c in network.interval()
        )
        covered = (low <= truth) & (truth <= high)  # an interval of NaN covers nothing
        row["edges"] = covered[np.isfinite(truth)].mean()
        peaks = (truth == truth.max(axis=2, keepdims=True)) & (truth > 0.21)
        row["peaks of links"] = covered[peaks].mean() if peaks.any() else np.nan
    return row


STUDIES = {
    "default": (one_study, 40),
    "no links": (partial(one_study, effect=0), 6),
    "absent links": (partial(one_study, change=absent_links), 6),
    "skewed values": (partial(one_study, change=skewed), 4),
}


def coverage(name, n_studies):
    run, default = STUDIES[name]
    rows = [run(rng) for rng in generators(name, n_studies or default)]
    print(f"\n{name}: {len(rows)} studies")
    failed = {
        k: round(row["R-hat"], 2) for k, row in enumerate(rows) if row["R-hat"] >= 1.05
    }
    print(f"  studies that warn, with their R-hat: {failed}")
    for key in rows[0]:
        values = np.array([row[key] for row in rows], float)
        error = values.std(ddof=1) / np.sqrt(len(rows))
        print(
            f"  {key}: {values.mean():.3f} ± {error:.3f} (largest {values.max():.3f})"
        )


def advice(n_studies):
    """Follow the warning's advice in three of the default studies that warn."""
    print("\nadvice: R-hat with n_draws=4000")
    rngs = list(generators("default", 40))
    for number in (8, 39, 4)[:n_studies]:
        study = simulate_sources(20, 6, rng=rngs[number])
        network = connectivity.bayesian_group_connectivity(
            study.cons, study.positions, 6, n_draws=4000, rng=rngs[number]
        )
        print(f"  study {number}: {network.r_hat:.3f}")


def calibration(n_studies, n_kept=19, thin=10):
    """Simulation-based calibration (Talts et al. 2018).

    If the sampler is right, a truth drawn from the prior has a uniform rank among the
    draws from its posterior. Chains start and warm up as they do for a user.
    """
    ranks = []
    for number, rng in enumerate(generators("calibration", n_studies or 300)):
        symmetry = ("directed", "symmetric", "antisymmetric")[number % 3]
        sources, truth = from_prior(rng, symmetry, n_subjects=6, n_regions=2)
        true = quantities(sources, truth)
        states = islice(
            chain(sources, PRIORS, n_kept * thin, rng), 0, n_kept * thin, thin
        )
        draws = [list(quantities(sources, state).values()) for state in states]
        excess = np.array(draws) - list(true.values())
        ties = rng.integers((excess == 0).sum(axis=0) + 1)
        ranks.append((excess < 0).sum(axis=0) + ties)
    print(f"\ncalibration: {len(ranks)} studies; chi-square test of uniform ranks")
    for name, column in zip(true, np.transpose(ranks), strict=True):
        counts = np.bincount(column // 2, minlength=(n_kept + 1) // 2)
        print(f"  {name}: p = {stats.chisquare(counts).pvalue:.3f} {counts}")


def false_positives(n_studies):
    """Test matched containers whose true mean is 0 at every edge."""
    found = []
    for rng in generators("false positives", n_studies or 100):
        study = simulate_sources(20, 4, effect=0, rng=rng)
        for con in study.cons:
            con.xarray.values -= 0.2
        cons = connectivity.match_sources(study.cons, study.positions, 4, rng=rng).cons
        result = mis.spatio_temporal_cluster_1samp_test(
            cons, n_permutations=100, rng=rng, verbose="error"
        )
        found.append(result.mask().any())
    print(
        f"\nfalse positives after matching: {np.mean(found):.3f} of {len(found)} studies"
    )


def speed(_):
    """Time 30 subjects with 12 sources and 50 windows, after compiling."""
    small = simulate_sources(8, 2, rng=0)
    connectivity.bayesian_group_connectivity(small.cons, small.positions, 2, n_draws=4)
    for density in (0.25, 1.0):
        study = simulate_sources(
            30, 12, n_times=50, missing=0, stray=0, density=density, rng=0
        )
        data, start = (study.cons, study.positions, 12), time.process_time()
        connectivity.match_sources(*data, rng=0)
        middle = time.process_time()
        network = connectivity.bayesian_group_connectivity(*data, rng=0)
        network.interval()
        print(
            f"\nspeed, {density:.0%} of edges linked, in CPU time: matching "
            f"{middle - start:.1f} s, model and intervals "
            f"{time.process_time() - middle:.1f} s, R-hat {network.r_hat:.3f}"
        )


if __name__ == "__main__":
    cases = {name: partial(coverage, name) for name in STUDIES}
    cases |= {
        "advice": advice,
        "calibration": calibration,
        "false positives": false_positives,
        "speed": speed,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="run the cases with this in their name")
    parser.add_argument("--studies", type=int)
    args = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)  # R-hat is counted instead
    for name, case in cases.items():
        if not args.only or any(text in name for text in args.only):
            case(args.studies)
