"""What a design tells the checks about its test.

A design never calls a check. It gives its `Problem` an `Evidence`, and `solve` runs every
check whose needs that meets. Fill in all that is true of the test, and nothing else::

    survey = Survey.of(study, scope.tested)  # once a call, before signals are released
    Evidence(
        survey=survey,
        predictor=y,  # (n_trials, n_columns)
        null="flips",
        maps=survey.sample_maps(each_subjects_effect),
    )

Several problems of one call, such as terms or contrasts, share one `Survey`, so that what
is found in the study alone is computed once. A test without signals, such as one of
scores, leaves out the survey, and takes `maps` from `SignalSample.of_maps`. If a check's
needs are met but it is wrong for the test, name it in `skip`, with the reason.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from ..inputs.recordings.excerpt import Excerpt
from ..inputs.subjects.loaded import LoadedStudy
from ..results.checks import Check
from ..results.description import Quantities
from ..results.parts import Parts
from ..utils.arrays import joint_codes, members
from .sample import SignalSample

_Found = TypeVar("_Found")

Null = Literal["shuffles", "rotations", "signs", "flips", "conditions"]
"""What the null does. It shuffles or rotates rows within blocks, flips the signs of single
rows, flips whole subjects, or moves conditions within subjects."""


@dataclass(frozen=True, eq=False)
class Survey:
    """A study, a sample of its signals, and what has been found in the two."""

    study: LoadedStudy
    tested: np.ndarray
    """A flat mask of the tested points."""
    sample: SignalSample
    ranges: np.ndarray
    """The least and the largest raw value at some points of each subject, shape (2, n)."""
    _found: dict[Any, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, study: LoadedStudy, tested: np.ndarray) -> "Survey":
        """Sample the signals, which must not be released yet."""
        return cls(study, tested, SignalSample.of_study(study, tested), _ranges(study))

    @property
    def excerpts(self) -> list[Excerpt]:
        """Whole time courses of each recording of time-frequency power."""
        return [part for subject in self.study.subjects for part in subject.excerpts]

    def once(self, find: Callable[["Survey"], _Found]) -> _Found:
        """Return what a function finds in the study, which it is asked only once."""
        if find not in self._found:
            self._found[find] = find(self)
        return self._found[find]

    def sample_maps(
        self, maps: np.ndarray, tested: np.ndarray | None = None
    ) -> SignalSample:
        """Sample maps (n_subjects, n_tested); `tested` is for a scope that was narrowed."""
        tested = self.tested if tested is None else tested
        return SignalSample.of_maps(maps, tested, self.study.layout.shape)


def _ranges(study: LoadedStudy) -> np.ndarray:
    parts = []
    for subject in study.subjects:
        low, high = (ends[:: len(ends) // 128 + 1, 0] for ends in subject.extremes())
        if subject.n_trials == 1:  # one value has no range, but its map has
            low, high = (
                np.fmin.reduce(low, initial=np.inf),
                np.fmax.reduce(high, initial=-np.inf),
            )
        parts.append(np.vstack([low, high]))
    ranges = np.hstack(parts)
    return ranges[:, np.isfinite(ranges).all(axis=0)]


@dataclass(frozen=True, kw_only=True, eq=False)
class Evidence:
    """One test, as the checks see it. A row is one of the study's trials or averages."""

    survey: Survey | None = None

    # The model.
    predictor: np.ndarray | None = None
    """The tested columns, shape (n_rows, n_columns). None for a test of the rows' mean."""
    nuisance: np.ndarray | None = None
    """The model's other columns, without the intercept."""
    against: float | None = None
    """The value against which the mean of the signals themselves is tested."""
    items: np.ndarray | None = None
    """Codes each row's stimulus, if the test allows for stimuli."""
    groups: np.ndarray | None = None
    """Codes each subject's group, if residuals are flipped within a model of groups."""
    between_groups: bool = False
    """Whether subjects are compared with each other, so that what all share cancels."""
    statistic: Literal["pooled", "welch", "yuen"] | None = None
    """For a statistic that is linear in the rows, how it estimates their variance."""

    # The null.
    null: Null | None = None
    blocks: np.ndarray | None = None
    """Codes the sets of rows that the test takes as alike. By default, each subject's."""
    ranked_folds: np.ndarray | None = None
    """Codes each row's fold, if that follows from its rank among the rows of its class."""
    bootstrap: str | None = None
    """The name of the bootstrap, if rows are drawn with replacement instead."""
    can_rotate: bool = True
    """Whether the test would take ``exchange="shift"``, if it has that option."""
    takes_items: Callable[[np.ndarray], bool] | None = None
    """Whether the test would shuffle whole stimuli, given each row's code of its stimulus."""
    n_replicates: int = 1
    """The number of subjects whose shuffled statistics, and so biases, add up."""
    maps: SignalSample | None = None
    """Each replicate's effect, less its value under the null, if their signs are flipped."""
    estimates: tuple[np.ndarray, Callable[[int], SignalSample]] | None = None
    """If subjects' least-squares estimates count alike: the variance of each for noise of
    unit size, shape (n_subjects, n_estimates), and what samples one estimate's maps."""

    # Tests that take a list of groups or conditions.
    sizes: np.ndarray | None = None
    """The number of rows in each, which follow one another in the study."""
    pairs_rows: bool = False
    """Whether the user's statistic depends on how their rows are paired."""

    # What was asked for.
    tail: int = 0
    n_draws: int = 0
    threshold: float | None = None
    quantities: Quantities | None = None
    """`solve` fills in these four; the threshold only if the user gave a number."""
    is_f: bool = False
    """Whether the statistic is an F, which has no direction."""
    term: str = ""
    partners: Sequence[str] | None = None
    """The factors with which the term interacts, if the user chose no coding for them."""
    counts: tuple[float, float] | None = None
    """The mean numbers of trials behind two biased estimates that are compared."""
    baseline: Sequence[float | None] | None = None
    """The interval with which the test itself compares the other times."""
    baseline_skews: Sequence[float] | None = None
    """In a test against the baseline, the skewness of each corrected recording."""

    # What `solve` adds once the null has run.
    result: Parts | None = None
    least_p: float | None = None
    """The smallest p-value that the null allows."""
    least_p_at_places: np.ndarray | None = None
    """Each place's own, if places differ in their subjects."""

    skip: Mapping[str, str] = field(default_factory=dict)
    """The names of checks that this test must not get, each with the reason."""
    findings: Sequence[Check | None] = ()
    """Checks of a measure's own inner workings, for which no other test has the means."""

    def once(self, find: Callable[["Evidence"], _Found]) -> _Found:
        """Return what a function finds in this test, for several checks to share."""
        if find not in self._found:
            self._found[find] = find(self)
        return self._found[find]

    @cached_property
    def _found(self) -> dict[Any, Any]:
        return {}

    @property
    def study(self) -> LoadedStudy:
        """The survey's study."""
        assert self.survey is not None
        return self.survey.study

    @property
    def sample(self) -> SignalSample:
        """The survey's sample of the signals."""
        assert self.survey is not None
        return self.survey.sample

    @cached_property
    def columns(self) -> tuple[np.ndarray, np.ndarray]:
        """The predictor and the nuisance, with no columns where there is none."""
        none = np.empty((self.study.bounds[-1], 0))
        return (
            none if self.predictor is None else self.predictor,
            none if self.nuisance is None else self.nuisance,
        )

    @cached_property
    def sets(self) -> np.ndarray:
        """The `blocks`, or their default."""
        if self.blocks is not None:
            return self.blocks
        return self.study.subject_of_trial * (not self.study.between)

    @cached_property
    def runs(self) -> list[np.ndarray] | None:
        """The trials of each subject and block in their order, if the rows have one."""
        if self.survey is None:
            return None
        if self.sizes is not None:
            return _recorded_order(self.study)
        if self.study.between:
            return None
        return members(joint_codes(self.study.subject_of_trial, self.sets))


def _recorded_order(study: LoadedStudy) -> list[np.ndarray] | None:
    """Groups of epochs from one recording can be put back in the order of their events."""
    found = [s.onsets for s in study.subjects if s.onsets is not None]
    if len(found) < len(study.subjects):
        return None
    onsets = np.concatenate(found)
    return [np.argsort(onsets)] if len(np.unique(onsets)) == len(onsets) else None


@dataclass(frozen=True)
class Checker:
    """A function from evidence to a check, or to None if there is nothing to judge."""

    name: str
    needs: tuple[str, ...]
    unless_failed: tuple[str, ...]
    judge: Callable[[Evidence], Check | None]

    def applies(self, evidence: Evidence) -> bool:
        """Whether the evidence has all that it needs, and the test does not opt out."""
        return self.name not in evidence.skip and all(
            getattr(evidence, need) is not None for need in self.needs
        )


def checker(
    name: str, *needs: str, unless_failed: tuple[str, ...] = ()
) -> Callable[[Callable[[Evidence], Check | None]], Checker]:
    """Declare a check, which `needs` these members of `Evidence` not to be None.

    `unless_failed` names earlier checks whose fault would also fail this one, so that one
    cause gives one warning.
    """
    return lambda judge: Checker(name, needs, unless_failed, judge)
