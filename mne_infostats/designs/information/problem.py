"""The test of information: a measure against what it is when y is reordered."""

from dataclasses import replace

from ...inputs.types import Subjects
from ...results.result import StatResult
from ..options import Options
from ..run import Problem, Run, solve, start
from ..waveforms.cluster_data import ClusterData
from ..waveforms.rows import rows_of_study
from .group_test import GroupTest
from .measured import InformationOptions, InformationStudy, is_shown


def information_test(
    X: Subjects, asked: InformationOptions, options: Options
) -> StatResult:
    """Run `info_permutation_cluster_test`."""
    with start(options) as run:
        data = InformationStudy.read(run, X, asked)
        return solve(
            information_problem(run, data, "info_permutation_cluster_test"), options
        )


def information_problem(run: Run, data: InformationStudy, test: str) -> Problem:
    """Prepare the measure in every replicate, and tune its statistic on a pilot."""
    prepared, study = GroupTest.prepare(run, data), data.study
    stage, sample = prepared.tuned(), data.model.describe(study)
    if data.pairs:
        sample = replace(sample, n_trials=[n // 2 for n in sample.n_trials])
    return Problem(
        **stage.parts,
        test=test,
        scope=prepared.scope,
        cluster_data=ClusterData(rows_of_study(study, is_shown), prepared.row_values),
        method=replace(data.describe(), stage=stage.used),
        sample=sample,
        evidence=prepared.assumed,
    )
