"""A program taken apart into its numbers and its structure, and put together again with other numbers."""

import enum
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from types import BuiltinFunctionType, CellType, FunctionType, MappingProxyType, MethodType, NoneType
from typing import Any

import numpy as np

from mlmc_cli.lanes.dual import Dual
from mlmc_cli.lanes.tape import NUMBERS, NotRecordableError, fingerprint

_CONSTANTS = (str, int, NoneType, frozenset, type, enum.Enum, np.bool_, np.ufunc, BuiltinFunctionType)
_OPEN = -1  # marks an object whose members are still being listed


class Parts:
    """All that a function can reach: the object of a method, its attributes, their closures, and so on.

    It can be called as the function can. Within other `Parts`, it is not taken apart a second time.

    Attributes:
        numbers: The floats, and NumPy's numbers and arrays, in a fixed order.
        fingerprints: One for each.
        structure: Stands for everything else. Functions of equal structure and numbers do the same. It is None
            if the function reaches an object of an unknown kind, or one that holds itself.
    """

    def __init__(self, whole: Any) -> None:
        self.whole = whole
        self.numbers: list[Any] = []
        self.fingerprints: list[Hashable] = []
        self._tokens: list[Any] = []
        self._seen: dict[int, int] = {}  # for each object's id, where its tokens start
        self.structure: Hashable = None
        try:
            self._list(whole)
        except (NotRecordableError, RecursionError):
            return
        self.structure = _stand_in(tuple(self._tokens))

    def __call__(self, *arguments: Any) -> Any:
        return self.whole(*arguments)

    def _list(self, x: Any) -> None:
        tokens = self._tokens
        if isinstance(x, NUMBERS):
            tokens += (type(x), x.dtype, x.shape) if isinstance(x, np.ndarray) else (type(x),)
            self.numbers.append(x)
            self.fingerprints.append(fingerprint(x))
        elif isinstance(x, _CONSTANTS):
            tokens += (type(x), x)
        elif isinstance(x, Parts) and x.structure:
            tokens.append(x.structure)
            self.numbers += x.numbers
            self.fingerprints += x.fingerprints
        elif id(x) in self._seen:
            if self._seen[id(x)] == _OPEN:
                raise NotRecordableError("An object holds itself.")
            tokens.append(self._seen[id(x)])
        else:
            start = len(tokens)
            self._seen[id(x)] = _OPEN
            label, members = _opened(x)
            tokens += (type(x), label)
            for member in members:
                self._list(member)
            self._seen[id(x)] = start

    def with_numbers(self, numbers: Iterable[Any]) -> Any:
        """A copy of the function. An object that holds no number is not copied, so `is` may compare it."""
        return _copy(self.whole, iter(numbers), {})


@lru_cache(maxsize=128)
def _stand_in(tokens: tuple[Any, ...]) -> object:
    """One object for equal tokens, which is far quicker to look up than they are."""
    return object()


def _copy(x: Any, numbers: Iterator[Any], copies: dict[int, Any]) -> Any:
    if isinstance(x, NUMBERS):
        return next(numbers)
    if isinstance(x, _CONSTANTS):
        return x
    if isinstance(x, Parts):
        return _copy(x.whole, numbers, {})
    if id(x) not in copies:
        _, members = _opened(x)
        copied = [_copy(member, numbers, copies) for member in members]
        unchanged = all(new is old for new, old in zip(copied, members, strict=True))
        copies[id(x)] = x if unchanged else _assembled(x, copied)
    return copies[id(x)]


def _opened(x: Any) -> tuple[Hashable, Sequence[Any]]:
    """What tells the object from others of its type, but for its members; and the members."""
    if isinstance(x, tuple) or type(x) is list:
        return len(x), x
    if type(x) in (dict, MappingProxyType):
        return tuple(x), list(x.values())
    if isinstance(x, FunctionType):
        cells = [cell.cell_contents for cell in x.__closure__ or ()]
        return (x.__module__, x.__code__), [x.__defaults__, x.__kwdefaults__, *cells]
    if isinstance(x, MethodType):
        return None, [x.__func__, x.__self__]
    if isinstance(x, partial):
        return None, [x.func, x.args, x.keywords]
    if isinstance(x, Dual):
        return x.order, [x.value, x.tangents]
    is_plain = type(x).__new__ is vars(object)["__new__"] and not getattr(x, "__slots__", ())
    if is_plain and hasattr(x, "__dict__"):
        return tuple(vars(x)), list(vars(x).values())
    raise NotRecordableError(f"A {type(x).__name__} cannot be taken apart.")


def _assembled(like: Any, members: list[Any]) -> Any:
    """The inverse of `_opened`."""
    if isinstance(like, tuple):
        return tuple.__new__(type(like), members)  # named tuples too
    if isinstance(like, list):
        return members
    if isinstance(like, dict | MappingProxyType):
        return dict(zip(like, members, strict=True))
    if isinstance(like, FunctionType):
        defaults, keyword_defaults, *cells = members
        function = FunctionType(like.__code__, like.__globals__, None, defaults, tuple(map(CellType, cells)))
        function.__kwdefaults__ = keyword_defaults
        return function
    if isinstance(like, MethodType):
        return MethodType(*members)
    if isinstance(like, partial):
        function, arguments, keywords = members
        return partial(function, *arguments, **keywords)
    if isinstance(like, Dual):
        value, tangents = members
        return Dual(value, tangents, like.order)
    copy = object.__new__(type(like))
    vars(copy).update(zip(vars(like), members, strict=True))
    return copy
