"""The product's version, and a digest of its code for keying caches."""

from functools import cache
from importlib.resources import files
from pathlib import Path

import xxhash

VERSION = "0.2.0"


@cache
def code_digest() -> str:
    """Two installs from git can share a version number, so a cache is tied to the code itself."""
    import polars

    digest = xxhash.xxh3_128(f"{VERSION} {polars.__version__}".encode())
    for package in ("relcore", "pipelines"):
        for path in sorted(Path(str(files(package))).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
