"""The sizes past which results are refused, before any work is done on them. They keep a run within a few gigabytes."""

import math
from collections.abc import Iterable

from relcore.errors import TooLargeError
from relcore.fitting.default_times import DEFAULT_TIMES
from relcore.names import listed
from relcore.tables.table import Findings, Table

# A row takes about 130 bytes, and a table is copied as it is sorted and written.
MOST_ROWS = 15_000_000
# The search holds every type's grid of distributions for all times and cuts at once.
MOST_TIMES_BY_CUTS = 500_000


def _extents(table: Table, findings: Findings) -> dict[str, int]:
    """What the table's rows multiply out of, by the words that a message uses."""
    settings, keys = findings.settings, table.keys
    extents = {}
    if "asset" in keys:
        extents["assets"] = sum(len(alike.assets) for alike in findings.asset_states)
    elif settings.by:
        extents[f"groups of {listed(settings.by)}"] = len(findings.fleet.groups)
    if "component" in keys:
        extents["components"] = sum(len(structure.type_of) for structure in findings.structures.values())
    elif "system" in keys and "component_type" in keys:
        extents["types in systems"] = sum(len(structure.types) for structure in findings.structures.values())
    elif "system" in keys:
        extents["systems"] = len(findings.structures)
    elif "component_type" in keys:
        extents["types"] = len(findings.type_names)
    if "time" in keys:
        extents["times"] = len(settings.times) if settings.times else DEFAULT_TIMES
    if "date" in keys:
        extents["dates"] = len(settings.backtest)
    if "horizon" in keys:
        extents["horizons"] = len(settings.horizons or ())
    return extents | {"cuts": len(settings.alphas)}


def check_sizes(tables: Iterable[Table], findings: Findings) -> None:
    for table in tables:
        if "alpha" not in table.keys:
            continue
        extents = _extents(table, findings)
        rows = math.prod(extents.values())
        if rows > MOST_ROWS:
            product = " × ".join(f"{size:,} {what}" for what, size in extents.items() if size > 1)
            raise TooLargeError(
                f"`{table.name}` would have {rows:,} rows ({product}), and the limit is {MOST_ROWS:,}. "
                "Ask for fewer of any of these, or split the project."
            )
        points = max(extents.get("times", 1), extents.get("horizons", 1)) * extents["cuts"]
        if rows and points > MOST_TIMES_BY_CUTS:
            raise TooLargeError(
                f"times × cuts comes to {points:,}, and the limit is {MOST_TIMES_BY_CUTS:,}. "
                "Ask for fewer `times`, `horizons` or `alphas`."
            )
