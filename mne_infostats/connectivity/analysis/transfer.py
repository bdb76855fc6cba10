"""The group tests of transfer, whose nulls shuffle the sender's trials.

Transfer is measured across trials (`measures/across_trials.py`). Pairing the receiver's
trials with other trials of the sender keeps each signal's own course and memory, and
removes whatever passed between them.

- Transfer entropy shuffles the sender within subjects and blocks. Its null is that
  sender and receiver are independent there.
- Feature-specific transfer must beat two nulls (Celotto et al. 2023): y is shuffled,
  and the sender is shuffled among trials alike in y.

The statistic is the excess over the null's mean (`excess.py`), or its t across
subjects.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from ...checks.connectivity.conditions import check_conditions
from ...checks.connectivity.volume_conduction import check_subjects_volume_conduction
from ...checks.evidence import Evidence, Survey
from ...checks.groupings import table_codes
from ...checks.independence import check_independence
from ...designs.first_stage import resolve_n_shuffles
from ...designs.group_model import GroupModel
from ...designs.information.group_test import GroupTest
from ...designs.information.measured import InformationOptions
from ...designs.predictors import Predictors
from ...designs.run import Problem, Run
from ...designs.trial_sets import (
    TrialSet,
    build_replicates,
    each_trial_set,
    trial_sets_for,
)
from ...engine.replicates import Replicate
from ...inputs.predictors.columns import Column
from ...inputs.predictors.lookup import Key, Trials, read_predictor
from ...inputs.space.regions import by_region
from ...inputs.subjects.loaded import LoadedStudy, load_study
from ...measures.information.design import Design
from ...measures.information.gcmi import GaussianCopula
from ...results.checks import Check
from ...results.text.information import InformationMethod
from ...utils.arrays import joint_codes
from ..measures.shuffled_senders import FeatureTransfer, Rows, ShuffledTransfer
from .pairs import EdgeStudy, edge_study, measure_used, node_signals
from .region_pairs import EdgeEstimator
from .several_nulls import SeveralNulls

_FEWEST_TRIALS = 5
_N_CHECKED_SUBJECTS = 5


def read_nodes(
    run: Run, items: Any, asked: InformationOptions
) -> tuple[LoadedStudy, GroupModel, np.ndarray | None]:
    """Read the subjects of a test that has no y, and codes of their events, if known."""
    roster = asked.roster(run, items)
    model = GroupModel.resolve(
        asked.inference, asked.exchange, len(roster.members), False
    )
    model.check_size(len(roster.members))
    of_subjects: dict[int, Any] = {}

    def read_blocks(trials: Trials) -> dict[Key, Column]:
        of_subjects[trials.number] = () if trials.events is None else trials.events
        return read_predictor("blocks", asked.blocks, trials)

    study = load_study(
        roster,
        read_blocks,
        nan_policy=run.options.nan_policy,
        normalize=GaussianCopula().normalize,
    )
    if asked.roi is not None:
        study = by_region(study, asked.roi, "none")
        model.check_size(len(study.subjects))
    events = [event for number in study.places_in_x for event in of_subjects[number]]
    for subject, name in zip(study.subjects, study.names, strict=True):
        if subject.n_trials < _FEWEST_TRIALS:
            raise ValueError(
                f"Transfer entropy is taken across at least {_FEWEST_TRIALS} trials, but "
                f"{name} has {subject.n_trials}. Cut long recordings into epochs."
            )
    if len(events) != study.bounds[-1]:  # some have none, or trials were omitted
        return study, model, None
    return study, model, np.unique(events, return_inverse=True)[1]


def entropy_problem(
    run: Run,
    nodes: LoadedStudy,
    model: GroupModel,
    events: np.ndarray | None,
    pairs: Any,
    delays: range,
    n_shuffles: int | None,
) -> Problem:
    """Prepare transfer entropy in every replicate."""
    study = edge_study(nodes, np.transpose(pairs), "te", delays[-1])
    scope, predictors = model.scope(study, run.options), Predictors(study)
    parts = trial_sets_for(study, model, scope.tested)
    blocks = joint_codes(study.subject_of_trial, predictors.codes("blocks"))
    if blocks.max() + 1 == len(blocks):
        raise ValueError("Every trial is a block of its own. Use larger blocks.")
    plan = model.plan(blocks, np.arange(len(blocks)))  # no two trials are alike
    # The tables are those of the nodes, and the sampled signals those of the edges.
    survey = replace(Survey.of(study, scope.tested), study=nodes)
    evidence = Evidence(survey=survey, null="shuffles", blocks=blocks)
    conditions = _check_conditions(evidence, events, pairs)
    estimators = each_trial_set(
        lambda part: _entropy_estimator(part, delays), parts, run
    )
    replicates = build_replicates(model, parts, estimators, plan)
    method = InformationMethod(
        measure_used=measure_used(study, "te", delays),
        scoring=None,
        predictors=replace(predictors.describe(), y=[], y_type=[]),
        multivariate=False,
        combine_grads=False,
        senders_shuffled=True,
    )
    obstacle = model.obstacle_to_stages(len(study.subjects))
    n_shuffles = resolve_n_shuffles(n_shuffles, run.options.n_permutations, obstacle)
    test = SeveralNulls(run, study, model, scope, plan, n_shuffles)
    evidence = replace(evidence, findings=[conditions, _check_mixing(replicates.units)])
    return test.problem(replicates, "Transfer entropy", method, evidence)


def _entropy_estimator(part: TrialSet, delays: range) -> EdgeEstimator:
    signals, rows, counts = node_signals(part, delays)
    return EdgeEstimator([ShuffledTransfer(signals, rows, delays)], counts)


def _check_conditions(
    evidence: Evidence, events: np.ndarray | None, pairs: Any
) -> Check | None:
    """Check that the trials of a block are of one condition."""
    independence = check_independence.judge(evidence)
    if independence and not independence.passed:
        return None  # subjects differ too: one cause, one warning
    nodes, blocks = evidence.study, evidence.sets
    groupings = dict(table_codes(nodes))
    if events is not None:
        groupings.setdefault("event", events)
    ends = np.ravel(pairs)
    return check_conditions(nodes, ends, blocks, groupings.items())


@dataclass(frozen=True)
class FeatureStudy(EdgeStudy):
    """A study of feature-specific transfer, ready for both of its nulls."""

    def nulls(self, signals: np.ndarray, design: Design, rows: Rows) -> list[Any]:
        """Return the measure with the sender shuffled, and with y shuffled."""
        transfer = FeatureTransfer(signals, design, rows, self.delays)
        return [transfer, transfer.y_shuffled]


def feature_problem(run: Run, data: EdgeStudy) -> Problem:
    """Add the null with shuffled senders to the test of information, which shuffles y.

    Shuffling y alone finds transfer between any two signals that respond to y one after
    the other. Shuffling the sender alone finds it where a link carries nothing about y.
    """
    plain = GroupTest.prepare(run, data)
    replicates, method = (
        plain.replicates,
        replace(data.describe(), senders_shuffled=True),
    )
    test = SeveralNulls(
        run, data.study, data.model, plain.scope, plain.plan, plain.n_shuffles
    )
    evidence = replace(plain.assumed, findings=[_check_mixing(replicates.units)])
    return test.problem(replicates, data.label, method, evidence)


def _check_mixing(units: Sequence[Replicate]) -> Check | None:
    chosen = units[:: -(-len(units) // _N_CHECKED_SUBJECTS)]
    senders = [cast(EdgeEstimator, unit.estimator).nulls[0].senders for unit in chosen]
    return check_subjects_volume_conduction(
        [(x.trials(), *x.rows[1:]) for x in senders]
    )
