"""Remember a method's results on its instance."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


def memo(method: Method) -> Method:
    """Like `functools.cache`, but the results die with the instance and travel with it to another process."""

    @wraps(method)
    def remembered(self: Any, *arguments: Any) -> Any:
        results = self.__dict__.setdefault("_memo", {})
        if (key := (method.__name__, *arguments)) not in results:
            results[key] = method(self, *arguments)
        return results[key]

    return cast(Method, remembered)
