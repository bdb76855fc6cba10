"""What a result is made of, for the code that describes or draws it."""

from typing import NamedTuple

import numpy as np

from ..inputs.space.layout import Layout
from .description import Description
from .text.wording import Unit


class Parts(NamedTuple):
    """A result's axes, arrays and description."""

    layout: Layout
    arrays: dict[str, np.ndarray]
    description: Description

    def effect_unit(self, kind: str, column: int = 0) -> Unit:
        """Return the unit of one map of the effect, at one channel type."""
        recorded = self.description.quantities.effect_unit
        return self.description.method.effect_unit(self.layout, recorded, kind, column)
