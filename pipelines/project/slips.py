"""Slips that people make in a project file, which TOML would either read in silence or refuse with a riddle."""

import re
from collections.abc import Iterator
from itertools import pairwise

from relcore.errors import InputError

_NUMBER_REMEDY = "Write numbers as 1500 or 1_500 and 0.5, with a space after each comma of a list."
_PATH_REMEDY = 'Write the path with forward slashes, as in "C:/data/records.csv", or between single quotes.'

_SHOWN_CHARACTERS = 200

# Text in quotes, or a comment.
_NOT_CODE = re.compile(r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#.*')
# A database's address, which may hold a password.
_ADDRESS = re.compile(r"(postgres|sqlite|mysql|mariadb|mssql|oracle)[\w+]*://.*|\bpassword\s*=.*", re.IGNORECASE)
_NUMBER_LIST = re.compile(r"(?P<key>\w+)\s*=\s*\[(?P<items>[\d\s.,_eE+-]+)\]")
_TIGHT_COMMA = re.compile(r"\d,\d")
_SPACED_COMMA = re.compile(r",\s+\d")
_COMMA_THOUSANDS = re.compile(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?![\d_])")
_POINT_THOUSANDS = re.compile(r"(?<![\d.])[1-9]\d{0,2}\.\d{3}(?![\d_eE])")
# As a list of two ages, [1,500] is far less likely than as one.
_LONE_THOUSANDS = re.compile(r"\s*[1-9],\d{3}\s*")
_KEYS_OF_AGES = ("times", "horizons", "mean_life", "scale")
_KEYS_OF_PATHS = ("records", "path", "tests", "assets", "network", "fault_tree", "signature", "draws")
# What TOML makes of a backslash before these letters.
_ESCAPES = {"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"}


def _code(text: str) -> str:
    """Without comments, and with every text emptied."""
    return _NOT_CODE.sub(lambda part: "" if part[0].startswith("#") else '""', text)


def explain(text: str, error: Exception) -> str:
    """The parser's complaint, with the line that it points to and the likely slip."""
    place = re.search(r"at line (\d+)", str(error))
    lines = text.split("\n")
    line = lines[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    shown = _ADDRESS.sub("…", line.strip()[:_SHOWN_CHARACTERS])
    message = f"it is not valid TOML: {error}: {shown}"
    if "\\" in line:
        return f"{message}\nBetween double quotes a backslash begins an escape. {_PATH_REMEDY}"
    if re.search("[“”„‘’]", _code(line)):
        return f'{message}\nA word processor has curled the quotation marks. Write them straight, as in "pump".'
    if _TIGHT_COMMA.search(_code(line)):
        return f"{message}\n{_NUMBER_REMEDY}"
    if re.search(r"=\s*(?!true|false)[A-Za-z]", _code(line)):
        return f'{message}\nText needs quotation marks, as in model = "weibull".'
    return message


def _is_doubtful(key: str, items: str) -> bool:
    """Whether a list's commas or points seem to lie inside its numbers."""
    values = [float(item) for item in re.findall(r"[\d.]+(?:[eE][+-]?\d+)?", items.replace("_", ""))]
    # Such lists rise, and splitting a number nearly always spoils that: [500, 1,500] falls, and [0,5, 1] does too.
    is_rising = all(one < other for one, other in pairwise(values))
    falls = values != sorted(values)
    mixes_commas = bool(_TIGHT_COMMA.search(items) and _SPACED_COMMA.search(items))
    if _COMMA_THOUSANDS.search(items):
        is_lone = key in _KEYS_OF_AGES and bool(_LONE_THOUSANDS.fullmatch(items))
        return mixes_commas or is_lone or falls
    if mixes_commas:
        return not is_rising
    return falls and bool(_POINT_THOUSANDS.search(items))


def doubtful_lists(text: str) -> Iterator[str]:
    """A remark on each list such as [500, 1,500], which TOML reads as three numbers. The text must be valid TOML."""
    for found in _NUMBER_LIST.finditer(_code(text)):
        key, items = found["key"], " ".join(found["items"].split())
        if _is_doubtful(key, items):
            read = ", ".join(item.strip() for item in items.split(",") if item.strip())
            yield f"{key} = [{items}] was read as the numbers {read}. {_NUMBER_REMEDY}"


def refuse_escaped_paths(value: object, key: str = "") -> None:
    """In "data\\new.csv", TOML reads a line break."""
    if isinstance(value, dict):
        for inner_key, inner in value.items():
            refuse_escaped_paths(inner, inner_key)
    elif isinstance(value, list):
        for inner in value:
            refuse_escaped_paths(inner, key)
    elif isinstance(value, str) and key in _KEYS_OF_PATHS and _ESCAPES.keys() & set(value):
        typed = value.translate(str.maketrans(_ESCAPES))
        raise InputError(f'{key} = "{typed}": between double quotes a backslash begins an escape. {_PATH_REMEDY}')
