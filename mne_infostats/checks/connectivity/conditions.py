"""Whether trials that are shuffled together come from conditions that the signals tell apart.

Two signals that both respond to a condition depend on each other across trials. Transfer
entropy then finds a link from the earlier response to the later one.
"""

from collections.abc import Iterable

import numpy as np
from scipy import stats

from ...inputs.subjects.loaded import LoadedStudy
from ...results.checks import Check
from ...utils.arrays import joint_codes
from ..advice import Mend, current_call, failure, passing
from ..sample import redundancy

_NAME = "conditions"
_N_NODES, _N_TIMES = 16, 24
_LEVEL = 0.02
_FEWEST_PER_CELL = 3
_MIN_EXCESS = 0.05  # of the statistic's spread, as in the check for drift


def check_conditions(
    nodes: LoadedStudy,
    ends: np.ndarray,
    blocks: np.ndarray,
    groupings: Iterable[tuple[str, np.ndarray]],
) -> Check | None:
    """Fail if two of the nodes in `ends` differ by a grouping that `blocks` ignores.

    `groupings` are names that ``blocks=`` accepts, each with its codes over all trials.
    """
    n_blocks, most = blocks.max() + 1, len(blocks) // _FEWEST_PER_CELL
    cells = [(name, joint_codes(blocks, codes)) for name, codes in groupings]
    cells = [(name, c) for name, c in cells if n_blocks < c.max() + 1 <= most]
    if not cells:
        return None
    places = _spread(np.unique(ends), _N_NODES)
    n_times, n_nodes = nodes.layout.shape
    starts = n_nodes * _spread(np.arange(n_times), _N_TIMES)
    signals = [nodes.read(starts + place) for place in places]
    for name, codes in cells:
        shares, p = np.transpose([_explained(x, blocks, codes) for x in signals])
        shares[p > _LEVEL / len(cells) / len(places)] = 0
        second, first = np.argsort(shares)[-2:]
        # The two then have a squared correlation of up to the product of their shares.
        # Chance gives 1 / n in each subject, and a test across subjects adds up biases.
        excess = (
            shares[first] * shares[second] * len(blocks) / len(nodes.subjects) ** 0.5
        )
        if excess > _MIN_EXCESS:
            a, b = nodes.layout.space[places[[first, second]]]
            return failure(
                _NAME,
                f"{a} and {b} both differ by {name!r}, but trials are shuffled across "
                "it. Signals that respond to it one after the other then seem linked.",
                _block_by(name),
            )
    return Check.ok(_NAME, "No two signals differ by a condition outside the blocks.")


def _block_by(name: str) -> Mend:
    """Keep the blocks that were given, which `name` alone would replace."""
    given = current_call().arguments.get("blocks")
    if given is None:
        return passing(blocks=name)
    names = [given] if isinstance(given, str) else given
    if isinstance(names, list | tuple) and all(isinstance(n, str) for n in names):
        return passing(blocks=[*names, name])
    return passing(
        "Put your blocks in a column 'block', and {}.", blocks=["block", name]
    )


def _spread(values: np.ndarray, n: int) -> np.ndarray:
    return values[np.unique(np.linspace(0, len(values) - 1, n).round().astype(int))]


def _explained(
    rows: np.ndarray, blocks: np.ndarray, cells: np.ndarray
) -> tuple[float, float]:
    """Return the share of variance that cells explain within blocks, and its p-value.

    It is one F test over all times, which count as fewer the more they are correlated.
    """
    known = ~np.isnan(rows).any(axis=0)  # a subject may lack the node
    rows, blocks, cells = rows[:, known], blocks[known], cells[known]
    n_cells = len(np.unique(cells))
    df_between, df_within = n_cells - len(np.unique(blocks)), len(cells) - n_cells
    if not df_between or not df_within:
        return 0.0, 1.0
    residuals = _centered(rows, cells)
    total, within = np.sum(_centered(rows, blocks) ** 2), np.sum(residuals**2)
    if not within:
        return 0.0, 1.0
    ratio = (total - within) / df_between / (within / df_within)
    n_times = 1 / redundancy(residuals, np.full((1, len(rows)), 1 / len(rows)))[0]
    p = stats.f.sf(ratio, df_between * n_times, df_within * n_times)
    return (ratio - 1) * df_between * within / df_within / total, p


def _centered(rows: np.ndarray, codes: np.ndarray) -> np.ndarray:
    sums = np.array([np.bincount(codes, row) for row in rows])
    return rows - sums[:, codes] / np.bincount(codes)[codes]
