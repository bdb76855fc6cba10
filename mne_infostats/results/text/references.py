"""The works that a methods paragraph cites. One that a single file cites is defined there."""

from typing import NamedTuple


class Reference(NamedTuple):
    """An entry of the list of references."""

    entry: str


Sentence = str | Reference
"""In a list of sentences, each work that they cite stands among them."""

BENJAMINI_1995 = Reference(
    "Benjamini Y, Hochberg Y (1995). J R Stat Soc B 57, 289-300."
)
