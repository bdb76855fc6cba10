"""The model of regions run forwards with SciPy, apart from its sampler's code."""

from itertools import combinations, permutations

import numpy as np
from scipy import stats
from scipy.optimize import linear_sum_assignment

from mne_infostats.connectivity.measures.regions import model

# Regions and strays overlap, and effects and links are about as large as the noise.
# So every term of the model matters.
PRIORS = model.Priors(
    np.zeros(3), centroid_sd=0.015, stray_rate=(3.0, 4.0), variance=(3.0, 1.0)
)
STRAYS = stats.norm(0, 0.025)


def from_prior(rng, symmetry, n_subjects=5, n_regions=2, n_features=2):
    """Return data, and the unknowns that they were drawn from."""
    p = PRIORS

    def gamma(prior, size=None):
        return rng.gamma(prior[0], 1 / prior[1], size)

    scatter, stray_rate = gamma(p.scatter), gamma(p.stray_rate)
    scale = (p.scatter_df - 4) * scatter * np.eye(3)
    covs = stats.invwishart.rvs(p.scatter_df, scale, n_regions, rng)
    centroids = rng.normal(p.centre, p.centroid_sd, (n_regions, 3))
    presence = rng.random(n_regions)
    regions, bounds, ends = [], [0], []
    for _ in range(n_subjects):
        own = [k for k in range(n_regions) if rng.random() < presence[k]]
        regions += rng.permutation(own + [-1] * rng.poisson(stray_rate)).tolist()
        pairs = permutations if symmetry == "directed" else combinations
        ends += pairs(range(bounds[-1], len(regions)), 2)
        bounds.append(len(regions))
    if (
        not ends
    ):  # choosing among data sets by their size leaves each posterior as it is
        return from_prior(rng, symmetry, n_subjects, n_regions, n_features)
    positions = STRAYS.rvs((len(regions), 3), rng)
    for i, k in enumerate(regions):
        if k >= 0:
            positions[i] = rng.multivariate_normal(centroids[k], covs[k])

    pairs = permutations if symmetry == "directed" else combinations
    link_share, noise = rng.random(), 1 / gamma(p.variance, n_features)
    link_scale, shrinkage = (
        gamma(p.link_scale, n_features),
        gamma(p.shrinkage, n_features),
    )
    linked, links = [], {}
    for pair in pairs(range(n_regions), 2):
        linked.append(rng.random() < link_share)
        if linked[-1]:
            variance = p.link_df * link_scale / rng.chisquare(p.link_df, n_features)
            shift = rng.normal(0, np.sqrt(variance / shrinkage))
            links[pair] = shift, variance
            if symmetry != "directed":
                links[pair[::-1]] = (
                    shift * (1 if symmetry == "symmetric" else -1),
                    variance,
                )

    sizes = [n_subjects] + [len(regions)] * (2 if symmetry == "directed" else 1)
    variances = 1 / gamma(p.variance, (len(sizes), n_features))
    effects = [
        rng.normal(0, np.sqrt(variance), (size, n_features))
        for size, variance in zip(sizes, variances, strict=True)
    ]
    noisiness, weights, features = gamma(p.noisiness, n_subjects), [], []
    show_share = rng.beta(*p.show_share)
    shown = rng.random(len(ends)) < show_share
    for (i, j), shows in zip(ends, shown, strict=True):
        subject = np.searchsorted(bounds, i, "right") - 1
        shift, variance = links.get(
            (regions[i], regions[j]) if shows else (), (0, noise)
        )
        if symmetry == "antisymmetric":
            level = effects[1][i] - effects[1][j]
        else:
            level = effects[0][subject] + effects[1][i] + effects[-1][j]
        weights.append(gamma((p.tail_df / 2, p.tail_df / 2 * noisiness[subject])))
        features.append(rng.normal(level + shift, np.sqrt(variance / weights[-1])))

    density = STRAYS.logpdf(positions).sum(axis=1)
    arrays = positions, np.array(bounds), density, np.array(ends), np.array(features)
    truth = model.State(
        regions=np.array(regions, int),
        centroids=centroids,
        precisions=np.linalg.inv(covs),
        scatter=scatter,
        presence=presence,
        stray_rate=stray_rate,
        linked=np.array([*linked, False]),
        link_share=link_share,
        shown=shown,
        show_share=show_share,
        link_scale=link_scale,
        shrinkage=shrinkage,
        noise=noise,
        effects=np.concatenate(effects),
        effect_variances=variances,
        weights=np.array(weights),
        noisiness=noisiness,
    )
    return model.index_sources(*arrays, n_regions, symmetry), truth


def quantities(sources, state):
    """Return numbers that do not depend on how regions are numbered."""
    inside = state.regions >= 0
    offsets = (sources.positions - state.centroids[state.regions])[inside]
    precisions = state.precisions[state.regions[inside]]
    in_link = state.linked[sources.pairs[tuple(state.regions[sources.ends.T])]]
    levels = sources.loadings @ state.effects[sources.effect_of]
    misfits = state.weights * ((sources.features - levels) ** 2 @ (1 / state.noise))
    return {
        "strays": np.sum(~inside),
        "first centroid": state.centroids[:, 0].min(),
        "distance of centroids": np.linalg.norm(np.ptp(state.centroids, axis=0)),
        "size of regions": np.linalg.slogdet(state.precisions)[1].sum(),
        "misfit of positions": np.einsum("ni,nij,nj->", offsets, precisions, offsets),
        "scatter": state.scatter,
        "presence": state.presence.max(),
        "stray rate": state.stray_rate,
        "edges in links": in_link.sum(),
        "link share": state.link_share,
        "edges that show links": np.sum(in_link & state.shown),
        "show share": state.show_share,
        "link scale": state.link_scale[0],
        "shrinkage": state.shrinkage[0],
        "noise": state.noise[0],
        "effects": state.effects[sources.effect_of[0, 1], 0],
        "variance of effects": state.effect_variances[-1, 0],
        "weights": np.log(state.weights).mean(),
        "noisiness": state.noisiness[sources.effect_of[0, 0]],
        "misfit of edges": np.log(misfits).mean(),
    }


def recovery(true_regions, regions, n_regions):
    """Return the found region of each true one, and the share of sources that are right."""
    truth, found = np.concatenate(true_regions), np.concatenate(regions)
    table = np.zeros((n_regions + 1, n_regions + 1))
    np.add.at(table, (truth, found), 1)
    order = linear_sum_assignment(table[:-1, :-1], maximize=True)[1]
    return order, np.mean(np.append(order, -1)[truth] == found)
