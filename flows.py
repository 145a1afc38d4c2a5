"""The Prefect entry point: deploy `flows.py:refresh`, or run `python flows.py PROJECT [OUT]`."""

import sys

from pipelines.flow import refresh

if __name__ == "__main__":
    given = dict(zip(("project", "out", "dask"), sys.argv[1:], strict=False))
    refresh(given.get("project", "data/fleet/project.toml"), given.get("out"), given.get("dask"))
