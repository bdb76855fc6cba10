"""Runs every check whose needs a test's evidence meets."""

from ..results.checks import Check
from .baseline import check_baseline_scaling
from .baseline_edge import check_baseline_edge
from .baseline_ratio import check_baseline_ratio
from .bootstrap import check_bootstrap
from .centering import check_centering
from .drift import check_drift
from .duplicates import check_duplicates
from .evidence import Evidence
from .group_sizes import check_group_sizes
from .haemoglobin import check_haemoglobin
from .independence import check_independence
from .join import check_join
from .options import check_coding, check_pairing, check_tail
from .phase import check_phase
from .precision import check_precision
from .relatives import check_relatives
from .repeats import check_repeats
from .skew import check_symmetry
from .slow_predictor import check_slow_predictor
from .sphericity import check_sphericity
from .stimuli import check_item_count, check_stimuli
from .trend import check_trend
from .trial_counts import check_equal_counts, check_trial_counts
from .units import check_units
from .variances import check_variances

CHECKERS = (
    check_join,
    check_coding,
    check_tail,
    check_pairing,
    check_units,
    check_phase,
    check_haemoglobin,
    check_duplicates,
    check_independence,
    check_relatives,
    check_slow_predictor,
    check_drift,
    check_trend,
    check_stimuli,
    check_repeats,
    check_item_count,
    check_trial_counts,
    check_equal_counts,
    check_baseline_scaling,
    check_baseline_ratio,
    check_baseline_edge,
    check_centering,
    check_group_sizes,
    check_precision,
    check_variances,
    check_sphericity,
    check_symmetry,
    check_bootstrap,
)
"""In the order in which they run, and are listed in a result."""


def run_checks(evidence: Evidence) -> list[Check]:
    """Return what each check that applies has found."""
    found: list[Check | None] = []
    for checker in CHECKERS:
        failed = {check.name for check in found if check and not check.passed}
        if checker.applies(evidence) and failed.isdisjoint(checker.unless_failed):
            found.append(checker.judge(evidence))
    return [check for check in (*found, *evidence.findings) if check]
