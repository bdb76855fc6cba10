"""How subjects' measures were put together, and what a result then says about them."""

from dataclasses import dataclass

from ...utils.messages import plural
from .references import Reference, Sentence

_BENJAMINI = Reference("Benjamini Y, Heller R (2008). Biometrics 64, 1215-1222.")
COMBRISSON = Reference("Combrisson E et al. (2022). NeuroImage 258, 119347.")
_STELZER = Reference("Stelzer J, Chen Y, Turner R (2013). NeuroImage 65, 69-82.")


@dataclass(frozen=True, kw_only=True)
class StageUsed:
    """The second stage of a test, as a field of its `Method`."""

    min_subjects: int | None = None
    n_shuffles: int | None = None
    """The most maps that a subject had, the observed one included, in a null of two stages."""

    def statistic(self, replicates: str) -> list[Sentence]:
        """Say how "it", the measure, was tested across `replicates`, such as "9 subjects"."""
        if self.min_subjects is None:
            return [
                f"It was compared across {replicates} with its mean under the null, by a t "
                "statistic (random effects; Combrisson et al., 2022). The null hypothesis is "
                "that no subject has an effect.",
                COMBRISSON,
            ]
        n_strongest = self.min_subjects - 1
        strongest = "the strongest" + (f" {n_strongest}" if n_strongest > 1 else "")
        without = f", without {strongest} at each point" if n_strongest else ""
        return [
            "It was put on the scale of |z| by each subject's own null, and averaged over "
            f"{replicates}{without}. The null hypothesis is that {self._hypothesis} (partial "
            "conjunction; Benjamini and Heller, 2008), and its draws averaged the same "
            "subjects' shuffled values.",
            _BENJAMINI,
        ]

    def stages(self) -> list[Sentence]:
        """Say how the draws were made from stored maps, if they were."""
        if self.n_shuffles is None:
            return []
        return [
            f"The null was drawn in two stages: each subject gave up to {self.n_shuffles:,} "
            "maps, the observed one among them, and each draw picked one map of every "
            "subject (Stelzer et al., 2013).",
            _STELZER,
        ]

    def claim(self, n_subjects: int) -> str:
        """Say what a significant result shows; for one subject, nothing needs saying."""
        if n_subjects == 1:
            return ""
        null = f"The null hypothesis was that {self._hypothesis}"
        if self.min_subjects in (None, 1):
            return (
                f"{null}, so a significant result shows that at least one of these "
                f"{n_subjects} subjects has one, and not that most do."
            )
        return (
            f"{null}, so a significant result shows that at least {self.min_subjects} of "
            f"these {n_subjects} subjects have one at the same point; for a cluster, "
            "somewhere within it. That is a statement about this sample, not about the "
            "population."
        )

    def title(self, n_subjects: int) -> str:
        """Say in a few words how many subjects were asked for, if any were."""
        if self.min_subjects is None:
            return ""
        return (
            f"an effect in at least {self.min_subjects} of these {n_subjects} subjects"
        )

    @property
    def _hypothesis(self) -> str:
        if self.min_subjects is None or self.min_subjects == 1:
            return "no subject has an effect"
        return f"fewer than {plural(self.min_subjects, 'subject')} have an effect"
