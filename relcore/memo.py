"""Remember a method's results on its instance."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., object])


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
