"""Checks that a bootstrap has enough to draw from (Pernet et al. 2015)."""

from ..results.checks import Check

_ADVISED_SIZE, _ADVISED_DRAWS = 50, 800


def check_bootstrap(smallest_group: int, n_draws: int, needed: bool) -> Check:
    """A bootstrap that is `needed`, as permutations would be invalid, may be small."""
    findings, advice = [], []
    if smallest_group < _ADVISED_SIZE and not needed:
        findings.append(
            f"With fewer than {_ADVISED_SIZE} trials in a group (here {smallest_group}), "
            "a bootstrap is too conservative."
        )
        advice.append('Prefer resampling="permutation".')
    if n_draws < _ADVISED_DRAWS:
        findings.append(
            f"A bootstrap needs at least {_ADVISED_DRAWS} draws for stable p-values, but "
            f"n_permutations is {n_draws}."
        )
        advice.append("Raise n_permutations.")
    if not findings:
        return Check.ok("bootstrap", "The bootstrap has enough observations and draws.")
    return Check.failed("bootstrap", " ".join(findings), " ".join(advice))
