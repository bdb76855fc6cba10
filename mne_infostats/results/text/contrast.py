"""What a test of ``mne.stats`` did, and the sentences that say so."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, cast

from ...inputs.space.layout import Layout
from ...utils.types import GroupResampling, OutType
from ..description import Description, ObservationSample
from ..method import Method
from .references import Reference, Sentence
from .wording import Unit, joined, kinds_of, minus, quoted

_PERNET = Reference("Pernet CR et al. (2015). J Neurosci Methods 250, 85-93.")
_BOOTSTRAPS = {
    "bootstrap-t": "each group was centred and resampled with replacement",
    "bootstrap-percentile": "groups were drawn with replacement from all observations",
}


@dataclass(frozen=True, kw_only=True)
class ContrastMethod(Method):
    """One of the tests of ``mne.stats``."""

    stat_fun: Literal["t", "welch", "yuen", "F", "custom"]
    function: str | None
    function_options: str | None
    resampling: GroupResampling
    out_type: OutType
    n_groups: int
    inference: str = "single"
    paired: bool = False
    popmean: float = 0.0
    group_names: list[str] | None = None
    """The comment or event that is each group's own, if all have one."""

    tests = (
        "permutation_cluster_test",
        "permutation_cluster_1samp_test",
        "spatio_temporal_cluster_test",
        "spatio_temporal_cluster_1samp_test",
    )
    sample_type = ObservationSample

    @property
    def in_signal_units(self) -> bool:
        return (
            self.n_groups <= 2
        )  # of more groups, the effect is the variance explained

    def direction(self, column: int = 0) -> str:
        if self.n_groups != 2:
            return ""
        if self.group_names:
            return "“{}” − “{}”".format(*self.group_names)
        word = "condition" if self.paired else "group"
        return f"{word} 0 − {word} 1"

    @property
    def reference(self) -> float:
        return self.popmean

    @property
    def distribution(self) -> str:
        if self.stat_fun == "custom":
            return "unknown"
        return "F" if self.stat_fun == "F" or self.n_groups > 2 else "t"

    @property
    def stat_across_subjects(self) -> str:
        if self.stat_fun == "custom":  # a result does not keep the user's function
            return "t" if self.n_groups <= 2 else "F"
        return self.stat_fun

    @property
    def numerator_df(self) -> int | None:
        return self.n_groups - 1 if self.distribution == "F" else None

    @property
    def effect_is_eta_squared(self) -> bool:
        return self.n_groups > 2 and self.stat_fun == "F"

    @property
    def draw_noun(self) -> str:
        return "bootstrap" if self.resampling in _BOOTSTRAPS else "permutation"

    @property
    def returns_masks(self) -> bool:
        return self.out_type == "mask"

    def question(self, layout: Layout, description: Description) -> str:
        question = super().question(layout, description)
        if self.popmean:
            question += f" against {self._popmean(layout, description)}"
        return question

    def describe(self, layout: Layout, family: Sequence[Description]) -> list[Sentence]:
        what, statistic = self._compared(layout, family[0]), self._statistic()
        if self.group_names:
            what += f" ({quoted(self.group_names)})"
        if self.function_options:
            statistic += f" with the options {self.function_options}"
        order = "" if self.group_names else ", numbered from 0 in the order given"
        return [
            f"At each point we compared {what} by {statistic}.",
            *self._null(),
            f"The effect is {self.direction()}{order}." if self.direction() else "",
        ]

    def _compared(self, layout: Layout, description: Description) -> str:
        sizes = cast(ObservationSample, description.sample).n_observations
        if self.paired:
            return f"{self.n_groups} conditions within {sizes[0]} subjects"
        if self.n_groups > 1:
            return f"groups of {joined(sizes)} observations"
        reference = self._popmean(layout, description) if self.popmean else "zero"
        return f"{sizes[0]} observations with {reference}"

    def _statistic(self) -> str:
        t = "a paired t statistic" if self.paired else "a t statistic"
        return {
            "t": t,
            "welch": f"Welch's {self.distribution}",
            "yuen": f"{t} of 20% trimmed means",
            "F": f"a {'repeated-measures' if self.paired else 'one-way'} F statistic",
            "custom": f"the function {self.function}",
        }[self.stat_fun]

    def _null(self) -> list[Sentence]:
        if how := _BOOTSTRAPS.get(self.resampling):
            return [f"For the null, {how} (Pernet et al., 2015).", _PERNET]
        if self.paired:
            return ["For the null, conditions were permuted within each subject."]
        if self.n_groups > 1:
            return ["For the null, observations were permuted among the groups."]
        return ["For the null, signs were flipped."]

    def _popmean(self, layout: Layout, description: Description) -> str:
        """Give the value against which the mean was tested, in full and with its unit."""
        recorded = description.quantities.effect_unit
        units = {self.effect_unit(layout, recorded, k) for k in set(kinds_of(layout))}
        unit = (
            units.pop() if len(units) == 1 else Unit(1.0, "in each channel's SI unit")
        )
        return minus(f"{self.popmean * unit.factor:.10g} {unit.name}".rstrip())
