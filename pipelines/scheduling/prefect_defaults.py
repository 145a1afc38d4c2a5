"""Settings that Prefect reads when it is imported: no telemetry and no noise. A user's own settings are left alone."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path

_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_INTERNAL_LOGGING_LEVEL": "CRITICAL",
}
# A setting that, if the user has made it, also stands in for one of ours.
_ALSO = {
    "PREFECT_INTERNAL_LOGGING_LEVEL": "PREFECT_LOGGING_INTERNAL_LEVEL",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "PREFECT_LOGGING_LEVEL",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE",
}


def _table(path: Path, *keys: str) -> Mapping[str, object]:
    """A table inside a TOML file. It is empty if the file or the table is missing or unreadable."""
    try:
        table = tomllib.loads(path.read_text())
    except (OSError, ValueError):
        return {}
    for key in keys:
        table = table.get(key, {})
    return table


def _variables(table: Mapping[str, object], prefix: str = "PREFECT_") -> Iterator[str]:
    """The environment variable for each setting in nested tables."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _variables(value, f"{prefix}{key}_")
        else:
            yield f"{prefix}{key}".upper()


def _made_by_user() -> set[str]:
    """The environment outranks Prefect's settings files, so a default of ours would hide a setting in one of those."""
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml"))
    active = os.environ.get("PREFECT_PROFILE", _table(profiles).get("active"))
    return {
        *os.environ,
        *_table(profiles, "profiles", str(active)),
        *_variables(_table(Path("prefect.toml"))),
        *_variables(_table(Path("pyproject.toml"), "tool", "prefect")),
    }


def apply() -> None:
    made = _made_by_user()
    for name, value in _DEFAULTS.items():
        if name not in made and _ALSO.get(name) not in made:
            os.environ[name] = value


apply()
