"""The group model: what counts once in a test, and how trials are exchanged."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..engine.orders import Shifts, Shuffles
from ..inputs.space.coverage import MIN_SUBJECTS, Coverage
from ..inputs.subjects.loaded import LoadedStudy
from ..results.description import SubjectSample
from ..utils.messages import warn_unused
from ..utils.types import Exchange, InformationInference, RegionUnit
from .options import Options
from .presence import count_pairs, count_present
from .scope import Scope


@dataclass(frozen=True)
class GroupModel:
    """The options `inference`, `exchange` and `unit`, resolved for a study."""

    inference: Literal["rfx", "ffx", "combined", "single"]
    """``"single"`` is for one set of observations."""
    exchange: Exchange
    between: bool
    """Whether the observations are one average per subject."""
    unit: RegionUnit = "subject"
    min_subjects: int | None = None
    """The k of a partial conjunction, which is a way to combine subjects."""

    @classmethod
    def resolve(
        cls,
        inference: InformationInference,
        exchange: Exchange,
        n_subjects: int,
        between: bool,
        unit: RegionUnit = "subject",
        has_roi: bool = False,
    ) -> "GroupModel":
        """Check that the options fit the study, and decide what ``"auto"`` means."""
        if unit == "channel" and (between or not has_roi):
            raise ValueError(
                'unit="channel" tests across the channels of a region, so it needs roi '
                "and single trials."
            )
        if between and inference in ("rfx", "combined"):
            raise ValueError(
                f"{'RFX' if inference == 'rfx' else 'Combining subjects'} needs "
                "each subject's trials, but X holds averages. Leave out "
                "inference to test across them."
            )
        if (between or n_subjects == 1) and inference != "rfx" and unit == "subject":
            if exchange == "pooled":
                warn_unused("exchange", exchange, "there is one set of observations")
            if inference == "combined":
                warn_unused("inference", inference, "there is one subject")
            return cls("single", exchange, between)
        if exchange == "pooled" and inference != "ffx":
            raise ValueError(
                'exchange="pooled" mixes the trials of all subjects, so it needs '
                'inference="ffx".'
            )
        return cls("rfx" if inference == "auto" else inference, exchange, between, unit)

    def counting(self, min_subjects: int | None) -> "GroupModel":
        """Return the model that asks whether at least so many subjects have an effect."""
        if min_subjects is None:
            return self
        if self.between or self.inference == "ffx":
            cause = (
                "X holds averages" if self.between else "FFX takes all trials together"
            )
            raise ValueError(
                f"min_subjects needs an effect in each subject, but {cause}. Pass each "
                "subject's trials, and leave out inference."
            )
        if self.unit == "channel":
            warn_unused(
                "unit", self.unit, "min_subjects counts subjects, never contacts"
            )
        return replace(
            self, inference="combined", unit="subject", min_subjects=min_subjects
        )

    @property
    def by_subject(self) -> bool:
        """Whether the effect is taken in each subject, before they are put together."""
        return self.inference in ("rfx", "combined")

    @property
    def pooled(self) -> bool:
        """Whether trials are normalised and shuffled regardless of their subject."""
        return self.between or (self.exchange == "pooled" and self.inference == "ffx")

    def obstacle_to_stages(self, n_subjects: int) -> str:
        """Say why the null cannot pick among each subject's own shuffles, if it cannot."""
        if n_subjects == 1 or self.inference == "single":
            return "there is one set of observations"
        return "" if self.by_subject else "FFX takes all trials together"

    def scope(
        self,
        study: LoadedStudy,
        options: Options,
        minimum: int = MIN_SUBJECTS,
        flips: bool = False,
        skipped: np.ndarray | bool = False,
    ) -> Scope:
        """Choose the tested points. Only a test over subjects can do without some.

        Channels count as replicates, unless the null `flips` the signs of whole subjects.
        """
        n_subjects = len(study.subjects)
        if self.min_subjects is not None:
            coverage = Coverage(np.zeros(n_subjects, int), max(self.min_subjects, 2))
        elif self.between or self.by_subject:
            by_channel = self.unit == "channel" and not flips
            coverage = Coverage(np.zeros(n_subjects, int), minimum, by_channel)
        elif study.layout.element == "region" or study.regions:
            coverage = Coverage(np.zeros(n_subjects, int), 1)
        else:
            coverage = Coverage(np.arange(n_subjects))
        return Scope.of_study(options, study, coverage, self.pooled, skipped)

    def check_size(self, n_subjects: int, minimum: int = MIN_SUBJECTS) -> None:
        """Refuse RFX on too few subjects."""
        if self.inference == "rfx" and n_subjects < minimum:
            raise ValueError(
                f"This RFX test needs at least {minimum} subjects, got {n_subjects}. "
                'Pass inference="ffx" to test their trials together.'
            )

    def describe(self, study: LoadedStudy) -> SubjectSample:
        """Say how the subjects were used."""
        return SubjectSample(
            inference=self.inference,
            exchange=self.exchange,
            unit=self.unit,
            n_subjects=len(study.subjects),
            n_trials=np.diff(study.bounds).tolist(),
            n_omitted=study.n_omitted,
            n_present=count_present(study),
            omitted_samples=study.omits_samples or None,
            subject_ids=list(study.identifiers) if any(study.identifiers) else None,
            provenance=study.provenance,
            roi=study.channels_by_region()
            if study.layout.element == "region"
            else study.regions,
            n_pairs=count_pairs(study),
        )

    def plan(self, blocks: np.ndarray, labels: np.ndarray) -> Shuffles | Shifts:
        """Return the reorderings that the null allows."""
        plan = (Shifts if self.exchange == "shift" else Shuffles)(blocks, labels)
        if plan.n_distinct == 1:
            raise ValueError(
                "No shuffle changes the predictor: it is constant wherever trials may "
                "be exchanged (within blocks, and among trials alike in z). Use "
                "larger blocks."
            )
        return plan
