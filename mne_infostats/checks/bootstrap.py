"""Checks that a bootstrap has enough to draw from (Pernet et al. 2015)."""

from ..results.checks import Check
from .advice import failure, passing
from .evidence import Evidence, checker
from .skew import ADVISED_DRAWS, symmetry_of
from .variances import unequal_variances

_ADVISED_SIZE = 50


@checker("bootstrap", "bootstrap", "sizes")
def check_bootstrap(evidence: Evidence) -> Check:
    """A bootstrap may be small where permutations would be invalid."""
    assert evidence.sizes is not None
    smallest, findings = evidence.sizes.min(), []
    options: dict[str, str | int] = {}
    if smallest < _ADVISED_SIZE and not _is_needed(evidence):
        findings.append(
            f"With fewer than {_ADVISED_SIZE} trials in a group (here {smallest}), "
            "a bootstrap is too conservative."
        )
        options["resampling"] = "permutation"
    if evidence.n_draws < ADVISED_DRAWS:
        findings.append(
            f"A bootstrap needs at least {ADVISED_DRAWS} draws for stable p-values, but "
            f"n_permutations is {evidence.n_draws}."
        )
        options = options or {"n_permutations": 1000}
    if not findings:
        return Check.ok("bootstrap", "The bootstrap has enough observations and draws.")
    return failure("bootstrap", " ".join(findings), passing(**options))


def _is_needed(evidence: Evidence) -> bool:
    shape = symmetry_of(evidence) if evidence.maps else unequal_variances(evidence)
    return shape is not None and not shape.passed
