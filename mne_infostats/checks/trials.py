"""Chooses the checks of a test with predictors, which depend on how its null is drawn."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..inputs.subjects.loaded import LoadedStudy
from ..results.checks import Check
from ..utils.arrays import joint_codes, members
from .drift import SHIFT_ADVICE, check_drift
from .duplicates import check_duplicates
from .independence import check_independence
from .sample import SignalSample
from .slow_predictor import NO_MEND, check_slow_predictor
from .stimuli import check_stimuli
from .trend import check_trend
from .trial_counts import check_trial_counts

TrialNull = Literal["shuffles", "rotations", "signs", "flips"]
"""What the null does to trials; ``"flips"`` leaves them alone, and flips whole subjects."""

SIGNS_AND_DRIFT = (
    'Rotations cannot be combined with permute="signs". Pass blocks within which the order '
    'was random, or model the drift, say by adding "bs(trial, df=8)" to the formula.'
)


@dataclass(frozen=True)
class TrialChecks:
    """A study's predictors, shape (n_trials, n_columns), and a sample of its signals."""

    study: LoadedStudy
    sample: SignalSample
    predictor: np.ndarray
    nuisance: np.ndarray
    blocks: np.ndarray
    """Codes the sets of trials among which the null moves the predictor."""

    def run(
        self, null: TrialNull | None, n_replicates: int = 1, with_stimuli: bool = True
    ) -> list[Check | None]:
        """Check that rows and subjects are separate evidence, and that `null` fits their order."""
        study, known = self.study, (self.sample, self.predictor, self.nuisance)
        order = (
            None
            if study.between or null is None
            else self._of_order(null, n_replicates)
        )
        # A shared trend also makes trials at the same place agree: one cause, one warning.
        with_stimuli &= order is None or order.passed
        several = not study.between and len(study.subjects) > 1
        return [
            check_duplicates(study, self.sample),
            check_independence(study, *known, self.blocks),
            order,
            check_stimuli(study, *known) if several and with_stimuli else None,
            check_trial_counts(study, *known),
        ]

    def _of_order(self, null: TrialNull, n_replicates: int) -> Check | None:
        runs = members(joint_codes(self.study.subject_of_trial, self.blocks))
        known, few = (self.sample, runs, self.predictor, self.nuisance), len(runs) < 3
        if null == "flips" or (null == "rotations" and not few):
            return check_trend(*known, rotates=null == "rotations")
        advice = SIGNS_AND_DRIFT if null == "signs" else SHIFT_ADVICE
        slow = check_slow_predictor(*known, NO_MEND if few else advice)
        return (
            slow
            if slow or null == "rotations"
            else check_drift(*known, n_replicates, advice)
        )
