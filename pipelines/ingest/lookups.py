"""Take the reductions of files from the cache where they still hold, and have the others made."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic

from pipelines.outputs.cache import Cache, Entry, Facts
from relcore.conductor import Job


@dataclass(frozen=True)
class Lookup(Generic[Job, Facts]):
    """A job's place in the cache, and the facts there if they still hold. Its frames are read only when needed."""

    job: Job
    key: str
    facts: Facts | None


def look_up(
    cache: Cache, job: Job, key: str, kind: type[Facts], if_holding: Callable[[Job, Facts], Facts | None]
) -> Lookup[Job, Facts]:
    """`if_holding` gives stored facts as they are now. A file that was only touched has its new stamp stored."""
    then = cache.facts(key, kind)
    now = None if then is None else if_holding(job, then)
    if now is not None and now != then:
        cache.amend(key, now)
    return Lookup(job, key, now)


@dataclass(frozen=True)
class Entries(Generic[Job, Facts]):
    """Ask for the entry of each lookup in turn. `fresh` yields those of the lookups that found no facts."""

    cache: Cache
    reduce: Callable[[Job], Entry[Facts]]
    fresh: Iterator[Entry[Facts]]

    def of(self, lookup: Lookup[Job, Facts]) -> tuple[Entry[Facts], bool]:
        """The entry, and whether it came from the cache."""
        if lookup.facts is None:
            return next(self.fresh), False
        if cached := self.cache.with_frames(lookup.key, lookup.facts):
            return cached, True
        return self.reduce(lookup.job), False  # Its facts were found, but its frames are damaged.

    def finish(self) -> None:
        """Let the conductor see that its work is done."""
        next(self.fresh, None)
