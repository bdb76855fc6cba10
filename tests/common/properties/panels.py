"""Every result's panels can be printed in one column of a journal, and in two."""

import re
from functools import partial

from helpers import texts

from ..outcomes import members
from ..printing import COLUMNS, printed, unreadable
from . import for_every_test


def panels_are_readable(width, recipe, folder):
    fig, kinds = printed(next(iter(members(recipe.result).values())), width)
    assert "effect" in kinds
    assert not unreadable(fig)
    assert not re.search(r"\b(nan|None)\b|\[[TS]\.", texts(fig))


for width in COLUMNS:
    check = partial(panels_are_readable, width)
    for_every_test(check, name=f"figure_panels_{width}_mm", slow=True)
