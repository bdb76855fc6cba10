"""Redraws Figures 3 and 4 of Combrisson et al. (2022) into doc/figures."""

import argparse
import warnings
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
from joblib import Parallel, delayed

import mne_infostats as mis

CELLS = list(product(("ffx", "rfx"), ("maxstat", "fdr", "cluster")))
FIGURES = Path(__file__).resolve().parents[1] / "doc" / "figures"


def mcc(n_repeats, **design):
    """Return each model's and correction's MCC, over all truths and repeats."""
    truths, masks = [], {cell: [] for cell in CELLS}
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        for seed, truth in enumerate(("broad", "diffuse", "focal") * n_repeats):
            study = mis.simulation.simulate_regions(truth, rng=seed, **design)
            truths.append(study.truth)
            for inference in ("ffx", "rfx"):
                result = mis.info_permutation_cluster_test(
                    study.epochs,
                    "y",
                    inference=inference,
                    n_permutations=1000,
                    rng=seed,
                )
                for cell in CELLS:
                    if cell[0] == inference:
                        masks[cell].append(result.mask(0.05, cell[1]))
    return [mis.simulation.score(masks[cell], truths).mcc for cell in CELLS]


def draw(name, x, y, fixed, args):
    """`x` and `y` are each a keyword, its values and its label."""
    designs = [{x[0]: a, y[0]: b, **fixed} for b in y[1] for a in x[1]]
    values = Parallel(args.jobs)(delayed(mcc)(args.repeats, **own) for own in designs)
    maps = np.reshape(values, (len(y[1]), len(x[1]), -1)).transpose(2, 0, 1)
    fig, axes = plt.subplots(
        2, 3, figsize=(9, 5.5), sharex=True, sharey=True, layout="constrained"
    )
    for ax, own, (inference, correction) in zip(axes.flat, maps, CELLS, strict=True):
        image = ax.contourf(x[1], y[1], own.clip(0), np.linspace(0, 1, 21))
        ax.contour(x[1], y[1], own, [0.7, 0.8, 0.9], colors=["k", "w", "r"])
        ax.set(title=f"{inference.upper()}, {correction}", xlabel=x[2], ylabel=y[2])
        ax.label_outer()
    fig.colorbar(
        image,
        ax=axes,
        label="MCC (lines: 0.7 black, 0.8 white, 0.9 red)",
        ticks=np.linspace(0, 1, 6),
    )
    FIGURES.mkdir(parents=True, exist_ok=True)
    fig.savefig(FIGURES / name, dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--repeats", type=int, default=2, help="for each cell of a figure"
    )
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    uniform = dict(affected=0.8, consistency=0.9)
    print("| 200 trials, 10 repeats | " + " | ".join(" ".join(c) for c in CELLS) + " |")
    for design in (
        dict(n_subjects=12, **uniform),
        dict(n_subjects=20, **uniform),
        dict(n_subjects=15, affected=1, consistency=0.5),
    ):
        print(
            f"| {design} | " + " | ".join(f"{v:.2f}" for v in mcc(10, **design)) + " |",
            flush=True,
        )
    subjects = "n_subjects", [3, 6, 12, 20, 30], "Subjects"
    draw(
        "power_size.png",
        ("n_trials", [20, 60, 120, 200, 300], "Trials"),
        subjects,
        uniform,
        args,
    )
    affected = "affected", [0.1, 0.3, 0.5, 0.8, 1], "Share of subjects affected"
    consistency = "consistency", [0.5, 0.67, 0.8, 0.9, 1], "Consistency of the sign"
    draw("power_consistency.png", consistency, affected, dict(n_subjects=15), args)
