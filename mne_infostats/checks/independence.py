"""Checks that each row is an observation of its own, and not more of the same subject.

Rows of one subject resemble each other, so they hold less evidence than their number
suggests. The check looks at names first. Then it groups rows that share a value of the
predictor, and asks whether their residuals agree more than independent ones would
(`sample.agreement`).
"""

import numpy as np

from ..inputs.subjects.participants import SUBJECT_COLUMN
from ..measures.linalg import column_basis
from ..results.checks import Check
from ..utils.arrays import joint_codes
from ..utils.messages import listing
from .advice import Mend, changing, current_call, failure, passing, whole_stimuli
from .evidence import Evidence, checker
from .groupings import columns_of, nesting_groups, smooth_columns
from .sample import agreement, basis_of, beyond_chance, residual_scores

_LEVEL = 0.004
_MIN_EXCESS = 0.1


@checker("independence", "survey")
def check_independence(evidence: Evidence) -> Check:
    """Look for several subjects among rows that the test takes as interchangeable."""
    study, sample, sets = evidence.study, evidence.sample, evidence.sets
    predictor, nuisance = evidence.columns
    if repeated := study.repeated:
        return failure(
            "independence",
            f"Several items of X are of one subject ({listing(repeated)}), but each counts as a "
            "subject of its own.",
            *_count_once("subject"),
            remark="If they are different people, give them distinct names.",
        )
    is_one_person = False
    for name, codes in columns_of(evidence).items():
        if not SUBJECT_COLUMN.fullmatch(name.strip()):
            continue
        is_one_person = not codes.any()
        # Flipping a whole family moves none of its members' trials to another.
        n_places = joint_codes(study.subject_of_trial, codes).max()
        is_inside = evidence.null == "flips" and n_places == codes.max()
        if not is_inside and _is_ignored(codes, sets, nuisance):
            return failure(
                "independence",
                f"The column {name!r} names {codes.max() + 1} subjects, but their "
                f"{len(codes)} rows are tested as independent observations.",
                *_count_once(name),
            )
    moves_any_row = evidence.items is None and not np.ptp(sets)
    for column, codes in nesting_groups(evidence, 0.99) if moves_any_row else []:
        known = basis_of(np.hstack([smooth_columns(predictor), nuisance]))
        residuals = residual_scores(sample.values, known)
        excess, p = agreement(residuals, codes, sample.weights(residuals.any(axis=1)))
        if np.any(beyond_chance(p, _LEVEL) & (excess > _MIN_EXCESS)):
            return _alike(evidence, column, codes, is_one_person)
    return Check.ok("independence", "No column shows rows that belong together.")


def _alike(
    evidence: Evidence, column: str | None, codes: np.ndarray, is_one_person: bool
) -> Check:
    same = repr(column) if column else "value of the predictor"
    finding = (
        f"Rows with the same {same} resemble each other, as those of one subject "
        "or stimulus do, but they are tested as independent observations."
    )
    by_items = whole_stimuli(evidence, codes, column)
    if is_one_person:
        average = changing("average repeats", f"Average the rows of each {same}.")
        return failure("independence", finding, by_items, average)
    fits = by_items and by_items.fits(current_call())
    mend = f"pass items={column!r}" if fits else "average the rows of each"
    remark = f"If they are stimuli, {mend}."
    return failure("independence", finding, *_count_once(column), remark=remark)


def _count_once(column: str | None) -> tuple[Mend | None, Mend]:
    """Advise how the rows of one subject, which a column may name, can count once."""
    if column is None:
        named = "subject" in current_call().arguments
        return None, changing(
            "average subjects",
            "Average the rows of each subject"
            + (", or pass the column that names them as subject=." if named else "."),
        )
    return passing("{}, so that each subject counts once.", subject=column), changing(
        "average subjects",
        f"Average the rows of each {column!r} and test those averages (with paired=True for "
        f"conditions within them), or use anova_cluster_test with subject={column!r}.",
    )


def _is_ignored(subjects: np.ndarray, sets: np.ndarray, nuisance: np.ndarray) -> bool:
    """Whether some set mixes subjects who have several rows, and no intercepts."""
    n_cells = joint_codes(sets, subjects).max() + 1
    if n_cells in (len(np.unique(sets)), len(subjects)):
        return False
    basis = column_basis(np.column_stack([np.ones(len(sets)), nuisance]))
    # If the nuisance fits a random number for each subject, it holds their intercepts.
    marks = np.random.default_rng(0).standard_normal(subjects.max() + 1)[subjects]
    return not np.allclose(basis @ (basis.T @ marks), marks, atol=1e-6)
