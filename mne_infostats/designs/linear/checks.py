"""Chooses the checks of a regression, which depend on its group model and its null."""

import numpy as np

from ...checks.centering import check_centering
from ...checks.options import check_coding, check_tail
from ...checks.sample import SignalSample
from ...checks.skew import check_skew
from ...checks.trials import TrialChecks, TrialNull
from ...checks.variances import SIGNS_ADVICE, Noise
from ...inputs.predictors.formula import DesignMatrix, tests_the_mean
from ...inputs.subjects.loaded import LoadedStudy
from ...results.checks import Check
from ...utils.types import Coding, Permute
from ..group_model import GroupModel

_TAIL_MEND = "name one column as the term"
_MEAN_ADVICE = (
    "Subtract their value under the null, or test a difference between conditions."
)
_BETA_ADVICE = (
    "Test the logarithm of power or ratios, or pass result.subject_effects to "
    'permutation_cluster_1samp_test with resampling="bootstrap-t".'
)
_LOG_ADVICE = "For power or ratios, test their logarithm (dB)."


class RegressionChecks:
    """Samples the signals before they are released, and checks once the model is fitted."""

    def __init__(
        self,
        study: LoadedStudy,
        tested: np.ndarray,
        model: GroupModel,
        design: DesignMatrix,
        blocks: np.ndarray,
    ) -> None:
        self._model, self._design = model, design
        self._trials = TrialChecks(
            study,
            SignalSample.of_study(study, tested),
            design.values[:, design.tested],
            design.values[:, ~design.tested & ~design.intercept],
            blocks,
        )

    def of_subjects(
        self,
        betas: np.ndarray | None,
        tested: np.ndarray,
        tail: int,
        of_mean: bool,
        with_stimuli: bool,
    ) -> list[Check | None]:
        """Check a test across subjects, given their betas (n_subjects, n_columns, n_points).

        What all subjects share biases only a test `of_mean`; it cancels between groups.
        """
        checks = self._trials.run(
            "flips" if of_mean else None, 1, with_stimuli and of_mean
        )
        if betas is None or betas.shape[1] > 1:
            return checks
        sample = SignalSample.of_maps(
            betas[:, 0], tested, self._trials.study.layout.shape
        )
        return checks + self._of_flips(sample, tail, _BETA_ADVICE)

    def of_trials(self, permute: Permute, tail: int) -> list[Check | None]:
        """Check a test whose null moves trials, or flips their signs."""
        trials = self._trials
        if tests_the_mean(self._design):
            return trials.run(None) + self._of_flips(trials.sample, tail, _LOG_ADVICE)
        noise = Noise.of_fit(
            trials.sample, trials.predictor, trials.nuisance, trials.blocks
        )
        if permute == "signs":
            return [*trials.run("signs"), noise.check_skew() if noise else None]
        null: TrialNull = "rotations" if self._model.exchange == "shift" else "shuffles"
        return [
            *trials.run(null),
            noise.check_variances(SIGNS_ADVICE) if noise else None,
        ]

    def _of_flips(
        self, sample: SignalSample, tail: int, advice: str
    ) -> list[Check | None]:
        layout, of_mean = self._trials.study.layout, tests_the_mean(self._design)
        return [
            check_skew(sample, tail, advice),
            check_centering(sample, layout, _MEAN_ADVICE) if of_mean else None,
        ]


def check_call(
    design: DesignMatrix, term: str, coding: Coding, tail: int
) -> list[Check | None]:
    """Check that the options mean what they seem to."""
    ambiguous = coding is None and design.partners is not None
    return [
        check_coding(term, design.partners or []) if ambiguous else None,
        check_tail(tail, _TAIL_MEND) if design.tested.sum() > 1 else None,
    ]
