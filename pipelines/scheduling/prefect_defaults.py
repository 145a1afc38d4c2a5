"""Settings that Prefect reads when it is imported: no telemetry and no noise. A user's own settings are left alone."""

import os
import tomllib
from pathlib import Path
from typing import Any

_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
}
# A setting that, if the user has made it, also stands in for one of ours.
_ALSO = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "PREFECT_LOGGING_LEVEL",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE",
}


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text())
    except (OSError, ValueError):
        return {}


def _flat(table: dict[str, Any], prefix: str) -> set[str]:
    return {
        name
        for key, value in table.items()
        for name in (_flat(value, f"{prefix}{key}_") if isinstance(value, dict) else [f"{prefix}{key}".upper()])
    }


def apply() -> None:
    """The environment outranks Prefect's settings files, so a setting made in one of those is skipped too."""
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = _read(Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml")))
    active = profiles.get("profiles", {}).get(os.environ.get("PREFECT_PROFILE", profiles.get("active")), {})
    made = {*os.environ, *active} | _flat(_read(Path("prefect.toml")), "PREFECT_")
    made |= _flat(_read(Path("pyproject.toml")).get("tool", {}).get("prefect", {}), "PREFECT_")
    os.environ.update({name: value for name, value in _DEFAULTS.items() if not made & {name, _ALSO.get(name)}})


apply()
