"""The Prefect entry point: deploy `flows.py:refresh`, or run `python flows.py PROJECT [OUT]`."""

import sys

from pipelines.flow import refresh

if __name__ == "__main__":
    refresh(*(sys.argv[1:] or ["data/fleet/project.toml"]))
