"""Remember a method's results on its instance."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Generic, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., object])
Value = TypeVar("Value")


def memo(method: Method) -> Method:
    """Like `functools.cache`, but the results die with the instance and travel with it to another process."""

    @wraps(method)
    def remembered(self: object, *arguments: Hashable) -> object:
        results = self.__dict__.setdefault("_memo", {})
        key = (method.__name__, *arguments)
        if key not in results:
            results[key] = method(self, *arguments)
        return results[key]

    return cast(Method, remembered)


def forget(instance: object) -> None:
    """Let go of all that `memo` has remembered on it."""
    vars(instance).pop("_memo", None)


class Recent(Generic[Value]):
    """Results that are too large to keep them all. When there are `most`, all make way for the next."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._values: dict[Hashable, Value] = {}

    def find(self, key: Hashable) -> Value | None:
        return self._values.get(key)

    def get(self, key: Hashable, work_out: Callable[[], Value]) -> Value:
        if (value := self.find(key)) is None:
            if len(self._values) >= self._most:
                self.clear()
            value = self._values[key] = work_out()
        return value

    def clear(self) -> None:
        self._values.clear()
