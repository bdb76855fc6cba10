"""Where sensors lie: in which unit, at which sites, and how far apart."""

import mne
import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from ...engine import graph
from ...utils.memory import check_memory
from ...utils.messages import warn

SCALP_TYPES = ("eeg", "csd", "mag", "grad")
HEAD_REACH = 0.5
"""In m: no head or helmet is this wide."""

_HEAD_RADIUS, _CONTACT_RADIUS = 0.095, 0.05  # m: usual distances from the origin
# In m. The axes of one MEG sensor lie a few mm apart, and two sensors at least 10 mm.
_MEG_SITE, _EEG_SITE = 0.005, 1e-6
_FEWEST_TO_JUDGE = 12


def positions_of(info: mne.Info) -> np.ndarray:
    """Return the channels' positions as they are stored, shape (n_channels, 3)."""
    return np.array([channel["loc"][:3] for channel in info["chs"]])


def is_placed(positions: np.ndarray) -> np.ndarray:
    """Return a mask of the channels that have a position."""
    return np.isfinite(positions).all(axis=1) & positions.any(axis=1)


def metres_per_unit(positions: np.ndarray, kind: str) -> float:
    """Tell the unit of positions from the size of a head, since no file records it."""
    radii = np.linalg.norm(positions, axis=1)
    radius, width = np.median(radii), np.ptp(positions, axis=0).max()
    if np.allclose(radii, 1, atol=0.02):
        metres = _HEAD_RADIUS
    elif (0.002 < radius < 3 and width < HEAD_REACH) or not width:
        return 1.0
    else:
        usual = _HEAD_RADIUS if kind in SCALP_TYPES else _CONTACT_RADIUS
        metres = float(10 ** np.round(np.log10(usual / radius)))
    if metres != 1:
        mne.utils.logger.info(
            f"The {kind} positions are too {'large' if metres < 1 else 'small'} to be in "
            f"m, so their unit is taken to be {metres:g} m."
        )
    return metres


def sites(positions: np.ndarray, kind: str) -> np.ndarray:
    """Number each channel's site, which the axes of one sensor share."""
    reach = _MEG_SITE if kind in ("mag", "grad") else _EEG_SITE
    first, second = pairs_within(positions, reach).T
    return connected_components(graph.from_pairs(first, second, len(positions)))[1]


def pairs_within(positions: np.ndarray, distance: float) -> np.ndarray:
    """Return the pairs that are at most this far apart, shape (n_pairs, 2)."""
    tree, step = KDTree(positions), max(len(positions) // 100, 1)
    # A hundred points tell how many neighbours each has.
    counts = tree.query_ball_point(positions[::step], distance, return_length=True)
    check_memory(
        48.0 * len(positions) * counts.mean(),
        f"Linking all points within {distance:g} m",
        "Pass a smaller max_distance, in m.",
    )
    return tree.query_pairs(distance, output_type="ndarray")


def link_lengths(positions: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Return the distance between the ends of each pair."""
    return np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)


def warn_if_too_short(
    positions: np.ndarray, pairs: np.ndarray, distance: float, what: str
) -> None:
    """Warn of a distance at which nearly no point has a neighbour at another site."""
    is_meg = what.startswith(("mag", "grad"))
    apart = link_lengths(positions, pairs) > (_MEG_SITE if is_meg else 0)
    n_alone = len(positions) - len(np.unique(pairs[apart]))
    if n_alone <= 0.75 * len(positions):
        return
    gaps = KDTree(positions).query(positions, min(4, len(positions)))[0][:, -1]
    warn(
        f"A distance of {distance:g} m leaves {n_alone} of {len(positions)} {what} "
        f"without a neighbour. About {1.1 * np.median(gaps):.2g} m would link most of them."
    )


def looks_shuffled(positions: np.ndarray, pairs: np.ndarray) -> bool:
    """Whether a few links join sensors that are hardly nearer than any two are."""
    n = len(positions)
    # Too few links prove nothing, and many cannot all be short.
    if n < _FEWEST_TO_JUDGE or not n <= len(pairs) <= n * (n - 1) / 5:
        return False
    return bool(link_lengths(positions, pairs).mean() > 0.8 * pdist(positions).mean())
