"""What a result is made of, for the code that describes or draws it."""

from typing import NamedTuple

import numpy as np

from ..inputs.space.layout import Layout
from .description import Description


class Parts(NamedTuple):
    """A result's axes, arrays and description."""

    layout: Layout
    arrays: dict[str, np.ndarray]
    description: Description
