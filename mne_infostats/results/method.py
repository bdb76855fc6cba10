"""What a design tells the code that tabulates, describes and draws its results."""

import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar

from ..inputs.space.layout import Layout
from . import text
from .text.adjustment import Adjustment
from .text.references import Sentence
from .text.wording import Unit, prefixed, signal_unit

if TYPE_CHECKING:
    from .description import Description, Sample


class Method(ABC):
    """What a test did: its effect, its statistic, and the sentences about both.

    Tables, paragraphs and figures know a design only through these members. A design is
    a frozen dataclass that derives from this class, in a file of its own in ``text/``,
    where it is found without being listed anywhere. It sets `tests` and `sample_type`,
    writes `describe`, and overrides the defaults that do not hold for it. A constant may
    override a property as a plain attribute, without an annotation.

    Its fields are keys of ``result.params``: `description.py` has the rules for them. No
    field may be named like a member of this class.
    """

    tests: ClassVar[tuple[str, ...]]
    """The public functions whose results it describes."""
    sample_type: ClassVar["type[Sample]"]

    # The effect

    @property
    def effect_columns(self) -> list[str]:
        """The names of the effect's maps, if it may have several."""
        return []

    @property
    def in_signal_units(self) -> bool:
        """Whether the effect is linear in the signal, and so has its unit and polarity."""
        return False

    def effect_unit(
        self, layout: Layout, recorded: str, kind: str, column: int = 0
    ) -> Unit:
        """Return the unit in which a map is shown, at one channel type.

        `recorded` is ``params["effect_unit"]``, which is empty for mixed channel types.
        """
        if self.in_signal_units and not (recorded or layout.unit):
            return signal_unit(layout, kind)
        return prefixed(recorded)

    def direction(self, column: int = 0) -> str:
        """Say what a map subtracts from what, such as “win” − “loss”; or else nothing.

        It must not start with the user's text, which a spreadsheet could take for a formula.
        """
        return ""

    def direction_lines(self, column: int = 0) -> list[str]:
        """Return `direction` as the lines of a figure's label."""
        return [self.direction(column)]

    @property
    def implied_direction(self) -> str | None:
        """The direction of a contrast that has no map, and is minus the sum of the maps."""
        return None

    @property
    def reference(self) -> float:
        """The value against which the user asked for a mean to be tested."""
        return 0.0

    @property
    def subject_groups(self) -> list[int] | None:
        """Each subject's group, 0 or 1, if the effect is group 0 less group 1."""
        return None

    @property
    def subject_group_names(self) -> list[str] | None:
        """The name of each subject's entry in `subject_groups`."""
        return None

    @property
    def cell_names(self) -> list[str]:
        """The names of the maps in the array ``cell_means``."""
        return []

    @property
    def all_levels(self) -> list[str]:
        """The levels of a factor of which the result may compare only some."""
        return []

    def cell_name(self, group: str, condition: str) -> str:
        """Name a group's cell in a condition, as the waveforms do. Either may be empty."""
        return "/".join(filter(None, [group, condition]))

    @property
    def compared_groups(self) -> list[str] | None:
        """The groups that the effect is of, if the result holds the values of others too."""
        return None

    @property
    def selection_note(self) -> str:
        """Says to which level of another factor the waveforms and subjects' values keep."""
        return ""

    @property
    def pattern_names(self) -> list[str]:
        """The names of the maps in the array ``patterns``."""
        return []

    @property
    def n_conditions(self) -> int:
        """The number of rows of the array ``model``."""
        return 0

    @property
    def is_under_ceiling(self) -> bool:
        """Whether the array ``noise_ceiling`` bounds the effect."""
        return False

    @property
    def slope_name(self) -> str:
        """What the maps in the array ``slopes`` are per unit of."""
        return ""

    @property
    def adjustment(self) -> Adjustment:
        """The other predictors that the effect allows for."""
        return Adjustment()

    # The effect's interval

    @property
    def error_is_of_subjects(self) -> bool:
        """Whether the spread of the subjects' effects, if they are saved, is all the error."""
        return True

    @property
    def effect_is_skewed(self) -> bool:
        """Whether the subjects' effects are so skewed that t needs a bootstrap beside it."""
        return False

    @property
    def effect_is_eta_squared(self) -> bool:
        """Whether the effect is the share of variance that follows from a textbook F."""
        return False

    @property
    def wald_samples(self) -> int | None:
        """The n of a statistic that is χ², with the non-centrality n × effect."""
        return None

    # The statistic and its null

    @property
    def distribution(self) -> str:
        """What the statistic is referred to for its default threshold.

        That is ``"t"``, ``"F"``, ``"empirical"`` for a separate set of resamplings, or
        ``"unknown"`` for the user's own statistic, whose sign need not be the effect's.
        """
        return "empirical"

    @property
    def stat_across_subjects(self) -> str | None:
        """The `Contrast.kind` that tests a cluster's means, if they are groups or conditions."""
        return None

    @property
    def has_robust_error(self) -> bool:
        """Whether the model across subjects lets each have a variance of its own."""
        return False

    @property
    def numerator_df(self) -> int | None:
        """The first degrees of freedom, if the statistic is F."""
        return None

    @property
    def draw_noun(self) -> str | None:
        """What one draw of the null is called; None for an analytic test."""
        return "permutation"

    @property
    def returns_masks(self) -> bool:
        """Whether ``result.clusters`` holds masks in place of indices."""
        return False

    # The sentences

    @property
    def input_noun(self) -> str | None:
        """What the user passed, in the plural, if that is of another kind than the maps."""
        return None

    @property
    def row_noun(self) -> str:
        """What one of a subject's rows of data is called."""
        return "trial"

    @property
    def member_noun(self) -> str:
        """What this result is called among several that one call returns."""
        return "result"

    @property
    def member_title(self) -> str:
        """The heading of this result in a figure of all that one call returns."""
        return ""

    @property
    def effect_is_eponym(self) -> bool:
        """Whether the effect's name starts with a person's, and so keeps its capital."""
        return False

    def effect_phrase(self, name: str) -> str:
        """Return the effect's name for the middle of a sentence."""
        is_capitalized_word = name[1:2].islower() and not self.effect_is_eponym
        return name[0].lower() + name[1:] if is_capitalized_word else name

    def question(self, layout: Layout, description: "Description") -> str:
        """Complete the sentence "We tested …" of a results paragraph."""
        name = self.effect_phrase(description.quantities.effect_name or "effect")
        return f"the {name} ({self.direction()})" if self.direction() else f"the {name}"

    def claim_title(self, description: "Description") -> str:
        """Put a `claim` about several subjects into a few words, for titles."""
        return ""

    def claim(self, description: "Description") -> str:
        """Say what a significant result allows one to conclude, if that is easily overstated."""
        return ""

    @abstractmethod
    def describe(
        self, layout: Layout, family: Sequence["Description"]
    ) -> list[Sentence]:
        """Say, for a methods paragraph, what was computed and how its null was drawn.

        `family` describes every result of the call, this method's own first. Empty
        sentences are dropped.
        """


@cache
def methods_by_test() -> dict[str, type[Method]]:
    """Return the design of each public test, from all the files in ``text/``."""
    found: dict[str, type[Method]] = {}
    for module in pkgutil.iter_modules(text.__path__, f"{text.__name__}."):
        for member in vars(import_module(module.name)).values():
            if isinstance(member, type) and issubclass(member, Method):
                for test in vars(member).get("tests", ()):
                    if found.setdefault(test, member) is not member:
                        raise TypeError(f"Two designs claim the test {test!r}.")
    return found
