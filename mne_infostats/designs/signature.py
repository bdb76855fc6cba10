"""Gives a public test the common options: in its signature, and in its docstring."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import fields
from difflib import get_close_matches
from functools import wraps
from typing import Any, TypeVar, cast, get_args, get_type_hints

from ..checks.advice import Call, calling
from ..utils.docs import fill_doc
from .options import Options

_Test = TypeVar("_Test", bound=Callable[..., Any])


def public_test(without: Collection[str] = ()) -> Callable[[_Test], _Test]:
    """Spell out a function's ``**common: Unpack[...]``, `without` some of the options.

    The function hands them on as ``Options(**common)``, so none can be lost. A line
    ``%(common)s`` of its docstring describes those that it does not describe itself.
    """

    def decorate(function: _Test) -> _Test:
        signature = _spelled_out(function, without)
        defaults = {name: p.default for name, p in signature.parameters.items()}

        @wraps(function)
        def test(*args: Any, **keywords: Any) -> Any:
            _refuse_unknown(function.__name__, keywords, signature.parameters)
            given = defaults | dict(zip(defaults, args, strict=False)) | keywords
            with calling(Call(function.__name__, given)):
                return function(*args, **keywords)

        cast(Any, test).__signature__ = signature
        return cast(_Test, fill_doc(test))

    return decorate


def _spelled_out(
    function: Callable[..., Any], without: Collection[str]
) -> inspect.Signature:
    signature = inspect.signature(function)
    *own, common = signature.parameters.values()
    (group,) = get_args(get_type_hints(function)[common.name])
    shared = [
        inspect.Parameter(
            option.name,
            common.KEYWORD_ONLY,
            default=option.default,
            annotation=option.type,
        )
        for option in fields(Options)
        if option.name in group.__annotations__ and option.name not in without
    ]
    return signature.replace(parameters=[*own, *shared])


def _refuse_unknown(test: str, given: Collection[str], known: Collection[str]) -> None:
    for name in (name for name in given if name not in known):
        close = get_close_matches(name, known, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise TypeError(f"{test}() got an unexpected keyword argument {name!r}.{hint}")
