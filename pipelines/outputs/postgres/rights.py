"""Whether a project may write to a schema, and which of the tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pipelines.outputs.manifest import Manifest, Owner
from pipelines.outputs.owner import described, wrote_schema
from pipelines.outputs.postgres.contents import MANIFEST
from pipelines.outputs.postgres.first_release import FIRST_TABLES
from pipelines.outputs.postgres.history import RUNS
from pipelines.outputs.postgres.holdings import MARKS, Holdings, survey
from pipelines.outputs.postgres.schema import Schema
from pipelines.outputs.postgres.text import storable
from relcore.errors import InputError
from relcore.names import listed

# No run does without these. Any other may be newer than a schema, where a user has rightly taken its name.
_ESSENTIAL = {*FIRST_TABLES, MARKS, RUNS}


@dataclass(frozen=True)
class Claim:
    """A project, and the `tables` that it would write. `names` are those of its systems or, with none, of its types."""

    owner: Owner
    out: Path
    names: Sequence[str]
    tables: Sequence[str]
    force: bool


@dataclass(frozen=True)
class Rights:
    """`skipped` are the tables whose names a user has. `taken_from` is the other project whose schema this was."""

    holdings: Holdings
    skipped: Sequence[str]
    taken_from: str | None


def examine(schema: Schema, claim: Claim) -> Rights:
    """Refuse a claim that would destroy anything."""
    holdings = survey(schema)
    other = _other_project(schema, claim) if holdings.is_ours(MANIFEST) else None
    if other and not claim.force:
        raise InputError(
            f"the PostgreSQL schema {schema.name!r} holds the results of another project, {other}, and they are left "
            "as they are. Give this one another `schema` in [postgres]. If it is the same project in a new place, take "
            'the schema over with --force, and give it a name = "…" by which it is known wherever it is.'
        )
    taken = [name for name in (*claim.tables, MARKS) if holdings.is_users(name)]
    is_new = not holdings.marks
    if refused := [name for name in taken if is_new or name in _ESSENTIAL or name in holdings.marks]:
        raise InputError(
            f"the PostgreSQL schema {schema.name!r} already has {listed(refused, most=len(refused))}, which relbands "
            "did not make and leaves alone. Rename what is there, or choose another `schema` in [postgres]. Nothing "
            "was published."
        )
    return Rights(holdings, taken, other)


def _other_project(schema: Schema, claim: Claim) -> str | None:
    """The project whose run is in the schema, unless it is this one."""
    target = schema.table(MANIFEST)
    row = schema.patiently("read", [MANIFEST], lambda: schema.execute("select manifest from {}", target).fetchone())
    if row is None:
        return None
    try:
        then = Manifest.of(row[0])
    except ValueError:
        return "whose `manifest` cannot be read"
    # Names are compared as they were stored.
    owner = replace(claim.owner, name=claim.owner.name and storable(claim.owner.name))
    names = [storable(name) for name in claim.names]
    return None if wrote_schema(then, owner, out=claim.out, names=names) else described(then)
