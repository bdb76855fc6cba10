"""Reads a formula's text into terms, within limits and whatever its columns are called."""

import re
import unicodedata
from collections.abc import Iterable
from copy import copy
from functools import partial
from typing import Any

import formulaic
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
from formulaic.parser.types import Operator, OrderedSet, Token

MOST_TERMS = 512  # nine crossed factors
_MOST_PRODUCTS = 20_000  # of one operator, before equal terms are merged

_NAME = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`([^`]+)`|(\w+)""")
_ALIAS = re.compile(r"_column_([0-9a-f]+)_")


def alias_of(name: str) -> str:
    """Spell any name as an identifier, from which `name_of` reads it back."""
    return f"_column_{name.encode().hex()}_"


def name_of(identifier: str) -> str:
    """Return the name for which an identifier stands."""
    alias = _ALIAS.fullmatch(identifier)
    return bytes.fromhex(alias[1]).decode() if alias else identifier


def with_aliases(text: str) -> str:
    """Replace quoted names, and those that Python would respell, such as "µ"."""

    def replacement(match: re.Match[str]) -> str:
        name = match[1] or match[2] or ""
        if match[1] or not unicodedata.is_normalized("NFKC", name):
            return f" {alias_of(name)} "
        return match[0]

    return _NAME.sub(replacement, text)


def _with_backticks(text: str) -> str:
    return _ALIAS.sub(lambda alias: f"`{name_of(alias[0])}`", text)


def uncolored(error: Exception) -> str:
    """Return an error of formulaic as plain text, with the user's own names."""
    return _with_backticks(re.sub(r"\x1b\[[0-9;]*m", "", str(error)))


def parse(text: str) -> tuple[Any, list[str]]:
    """Return formulaic's terms, and a warning for each operator that changed nothing."""
    resolver = _Resolver()
    try:
        parser = _Parser(operator_resolver=resolver)
        return formulaic.Formula(text, _parser=parser), resolver.warnings
    except (FormulaicError, SyntaxError) as error:
        raise ValueError(
            f"Cannot read the formula {text!r}: {uncolored(error)}"
        ) from None


class _Parser(DefaultFormulaParser):
    """Hides odd names while formulaic passes each call through Python's own parser."""

    def get_tokens_from_formula(self, formula: str, *, context: Any) -> Iterable[Token]:
        hidden = with_aliases(formula)
        tokens = list(super().get_tokens_from_formula(hidden, context=context))
        for token in tokens:
            restore = name_of if token.kind is Token.Kind.NAME else _with_backticks
            token.token = restore(token.token)
        return tokens


class _Resolver(DefaultOperatorResolver):
    """Looks at the operands of each of formulaic's operators before it is applied."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []

    @property
    def operators(self) -> list[Operator]:
        return [
            self._watched(one) if one.arity == 2 and not one.structural else one
            for one in super().operators
        ]

    def _watched(self, operator: Operator) -> Operator:
        watched: Any = copy(operator)
        watched.to_terms = partial(self._apply, operator)
        return watched

    def _apply(self, operator: Operator, left: Any, right: Any, context: Any) -> Any:
        symbol = operator.symbol
        self.warnings += filter(None, [_misread(symbol, left, right)])
        if symbol in ("**", "^"):
            return _power(left, _code(right))
        if symbol in ("*", ":"):
            _limit(len(left) * len(right), _MOST_PRODUCTS)
        terms = operator.to_terms(left, right, context=context)
        _limit(len(terms), MOST_TERMS)
        return terms


def _power(terms: Any, exponent: str) -> Any:
    """Return all interactions of up to so many terms, one order at a time."""
    if not exponent.isdecimal():
        raise ValueError(
            "In a formula, ** and ^ give interactions up to a whole order. For a power of "
            f"numbers, write I({_code(terms)}**{exponent})."
        )
    found = terms
    for _ in range(min(int(exponent), len(terms)) - 1):
        _limit(len(found) * len(terms), _MOST_PRODUCTS)
        found = OrderedSet(first * second for first in found for second in terms)
        _limit(len(found), MOST_TERMS)
    return found


def _limit(count: int, most: int) -> None:
    if count > most:
        raise ValueError(
            f"The formula expands to more than {MOST_TERMS} terms, which is the limit. Join "
            'predictors with "+", and keep "*" for the interactions that you need.'
        )


def _misread(symbol: str, left: Any, right: Any) -> str | None:
    """Notice arithmetic, which between a formula's terms means something else."""
    if symbol == "-" and "1" not in map(str, right) and not set(left) & set(right):
        return (
            f"In a formula, a minus sign removes a term, so {_code(right)} is not in the "
            f"model. For a difference of numbers, write it as in I(x - {_code(right)})."
        )
    if len(left) != 1 or (base := _code(left)) == "1":
        return None
    if symbol in ("**", "^") or (symbol in "*:" and list(left) == list(right)):
        exponent = "2" if symbol in "*:" else _code(right)
        return (
            f"In a formula, {base}{symbol}{_code(right)} is just {base}. To fit the power, "
            f"write I({base}**{exponent})."
        )
    return None


def _code(terms: Any) -> str:
    """Write terms as they would stand inside I()."""
    products = [
        [
            f.expr
            if f.eval_method.value != "lookup" or f.expr.isidentifier()
            else f"`{f.expr}`"
            for f in term.factors
        ]
        for term in terms
    ]
    text = " + ".join(map(" * ".join, products))
    return f"({text})" if sum(map(len, products)) > 1 else text
