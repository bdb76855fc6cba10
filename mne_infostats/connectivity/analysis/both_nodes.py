"""The group test of redundancy, synergy and interaction information.

Shuffling y asks whether either node carries information, so an edge from an informative
node to pure noise would be significant. The null here is that one of three things holds:

- y is independent of both nodes, which may share noise. So y is shuffled.
- The seed is independent of y and of the target. So the seed's trials are shuffled.
- The same holds for the target.

The first is no special case of the others: two correlated nodes tell the same about y
even by chance, which would pass for redundancy beside shuffled nodes.

Each null has its own mean, and so its own statistic. The data count with the weakest of
the three, and each draw with the strongest. So whichever null is true, p is at least
that of its exact test.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...designs.information.group_test import GroupTest
from ...designs.run import Problem, Run
from ...measures.information.design import Design
from ..measures.across_trials import PairInformation
from ..measures.shuffled_nodes import ShuffledNode
from ..measures.shuffled_senders import Rows
from .pairs import EdgeStudy
from .several_nulls import SeveralNulls


@dataclass(frozen=True)
class BothNodesStudy(EdgeStudy):
    """A study of edges, ready for the three nulls."""

    def nulls(self, signals: np.ndarray, design: Design, rows: Rows) -> list[Any]:
        """Return the measure with y, the seed and the target shuffled."""
        times, seeds, targets = rows
        return [
            PairInformation(self.method, signals, design, rows, self.delays),
            ShuffledNode(self.method, signals, design, (times, seeds, targets)),
            ShuffledNode(self.method, signals, design, (times, targets, seeds)),
        ]


def both_nodes_problem(run: Run, data: BothNodesStudy) -> Problem:
    """Prepare the measure under its three nulls."""
    plain = GroupTest.prepare(run, data)
    # Trials that are alike in y still differ in their signals.
    blocks = plain.design.exchangeable()
    plan = data.model.plan(blocks, np.arange(len(blocks)))
    test = SeveralNulls(
        run, data.study, data.model, plain.scope, plan, plain.n_shuffles
    )
    method = replace(data.describe(), nodes_shuffled=True)
    return test.problem(
        plain.replicates, data.label, method, plain.assumed, own_means=True
    )
