"""Users' names as the names of files."""

import re

import xxhash

_UNSAFE = re.compile(
    r"""[\x00-\x1f\x7f/\\:*?"<>|%\[\]]                     # forbidden somewhere, or special in a pattern
    | ^[. ] | [. ]$                                      # hidden, or trimmed by Windows
    | ^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)).      # the first letter of a Windows device""",
    re.IGNORECASE | re.VERBOSE,
)
# File systems allow 255 bytes. A longer name keeps its beginning, at up to four bytes a letter, and gains a hash.
_LONGEST_NAME_BYTES = 200
_LETTERS_KEPT = 40


def file_name(name: str) -> str:
    """A user's name as one file name on any system, with the characters that could mean more percent-encoded."""
    safe = _UNSAFE.sub(lambda found: f"%{ord(found[0]):02X}", name)
    if len(safe.encode()) > _LONGEST_NAME_BYTES:
        return f"{safe[:_LETTERS_KEPT]}%%{xxhash.xxh3_64_hexdigest(name.encode())}"
    return safe


def signature_path(system: str) -> str:
    """Where a system's signature lies within a run."""
    return f"signatures/{file_name(system)}.parquet"
