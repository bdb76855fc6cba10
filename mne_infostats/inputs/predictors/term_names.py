"""Finds the term that a user means, however the name is spaced, quoted or ordered."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

_Term = TypeVar("_Term")

# A colon joins factors, except within backticks, quotes or square brackets.
_FACTOR = re.compile(r"""(?:`[^`]*`|'[^']*'|"[^"]*"|\[[^\]]*\]|[^:])+""")
_QUOTED = re.compile(r"\s*`([^`]*)`\s*")
_AROUND_PUNCTUATION = re.compile(r"\s*([^\w\s])\s*")


def factors_of(term: str) -> list[str]:
    """Split "a:`b c`" into its factors, "a" and "b c"."""
    return [
        quoted[1] if (quoted := _QUOTED.fullmatch(factor)) else factor
        for factor in _FACTOR.findall(term)
    ]


def matching_terms(
    wanted: str, *spellings: Mapping[_Term, Sequence[str]]
) -> list[_Term]:
    """Return the terms that fit a name best: one, unless it is unknown or ambiguous.

    Each of `spellings` gives the factors of every term, and an earlier one is preferred.
    A name that fits to the letter comes before all that fit but for their typography.
    """
    forms: list[Callable[[str], str]] = [str, _without_typography, _without_spaces]
    for form in forms:
        for spelling in spellings:
            for factors in factors_of(wanted), [wanted]:
                key = sorted(map(form, factors))
                found = [
                    t for t, own in spelling.items() if sorted(map(form, own)) == key
                ]
                if key and found:
                    return found
    return []


def _without_typography(factor: str) -> str:
    """A space between two words stays: "cue type" and "cuetype" are different columns."""
    unquoted = factor.replace("`", "").replace('"', "'")
    return _AROUND_PUNCTUATION.sub(r"\1", unquoted).strip()


def _without_spaces(factor: str) -> str:
    """The last resort, on which programs for version 0.1.0 may rely."""
    return "".join(_without_typography(factor).split())


def in_words(text: str, with_levels: bool = True) -> str:
    """Spell a model's columns in a text: ``C(cue)[T.valid]`` as "cue = valid", or "cue"."""
    text = re.sub(r"\bC\(([^,()]+)(?:[^()]|\([^()]*\))*\)", r"\1", text)
    return re.sub(r"\[[TSHD]\.([^\]]*)\]", r" = \1" if with_levels else "", text)
