"""numba searches its tables afresh to type every `+` and `<` of a kernel. Here it searches once.

Only arithmetic on plain numbers is remembered, whose types no kernel's options can change.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from numba import types

_found: dict[Hashable, Any] = {}


@contextmanager
def remembering_types(context: Any) -> Iterator[None]:
    """Remember what a typing context finds in the block, which must hold the compiler's lock."""
    function: Any = types.Function
    call_type = function.get_call_type
    context.resolve_value_type = _remembered(context.resolve_value_type, _value_key)
    function.get_call_type = _remembered(call_type, _call_key)
    try:
        yield
    finally:
        vars(context).pop("resolve_value_type", None)
        function.get_call_type = call_type


def _remembered(resolve: Callable[..., Any], key_of: Callable[..., Hashable]) -> Callable[..., Any]:
    def call(*arguments: Any, **keywords: Any) -> Any:
        if keywords or (key := key_of(*arguments)) is None:
            return resolve(*arguments, **keywords)
        if key not in _found:
            _found[key] = resolve(*arguments)
        return _found[key]

    return call


def _is_arithmetic(function: Any) -> bool:
    return function is bool or getattr(function, "__module__", None) in ("_operator", "math")


def _value_key(value: Any) -> Hashable:
    return value if callable(value) and _is_arithmetic(value) else None


def _call_key(function: Any, context: Any, arguments: Iterable[Any], keywords: Any) -> Hashable:
    plain = not keywords and all(isinstance(a, types.Number | types.Boolean) for a in arguments)
    if plain and _is_arithmetic(function.typing_key):
        return function, context, *arguments
    return None
