"""Runs every check whose needs a test's evidence meets."""

from collections.abc import Sequence

from ..results.checks import Check
from .baseline import check_baseline_scaling
from .baseline_edge import check_baseline_edge
from .baseline_ratio import check_baseline_ratio
from .bootstrap import check_bootstrap
from .centering import check_centering
from .drift import check_drift
from .duplicates import check_duplicates
from .evidence import Checker, Evidence
from .folds import check_folds
from .group_sizes import check_group_sizes
from .haemoglobin import check_haemoglobin
from .independence import check_independence
from .influence import check_influence
from .join import check_join
from .options import check_coding, check_pairing, check_tail
from .phase import check_phase
from .precision import check_precision
from .relatives import check_relatives
from .repeats import check_repeats
from .resolution import check_local_resolution, check_resolution
from .skew import check_symmetry
from .slow_predictor import check_slow_predictor
from .sphericity import check_sphericity
from .stimuli import check_item_count, check_stimuli
from .threshold import check_threshold
from .trend import check_trend
from .trial_counts import check_equal_counts, check_trial_counts
from .units import check_units
from .variances import check_variances

BEFORE_THE_NULL = (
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
    check_folds,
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
    check_threshold,
)
"""In the order in which they run, and are listed in a result."""
AFTER_THE_NULL = (check_local_resolution, check_resolution, check_influence)


def run_checks(evidence: Evidence, checkers: Sequence[Checker]) -> list[Check | None]:
    """Return what each of these checks has found, if it applies."""
    found: list[Check | None] = []
    for checker in checkers:
        failed = {check.name for check in found if check and not check.passed}
        if checker.applies(evidence) and failed.isdisjoint(checker.unless_failed):
            found.append(checker.judge(evidence))
    return found
