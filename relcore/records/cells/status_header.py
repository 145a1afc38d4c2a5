"""What a header says about the column below it: whether it is about failure, and what 1 or "yes" means there."""

import re
from enum import Enum, auto

from relcore.names import fold


class Sense(Enum):
    """What 1, true or yes says of a unit."""

    FAILED = auto()
    RUNNING = auto()


# These are patterns for whole words of a header, as `header_words` gives it.
_FAILED = r"\w*fail\w*|dead|death|died|broken?|breakdown|faulty?|defe[ck]t\w*|ausfall|ausgefallen|panne|fall[ao]"
_RUNNING = (
    r"\w*censor\w*|r?cens|susp|suspen\w+|surviv(?:ed|ors?|ing)|(?:still|is)?(?:running|a[ck]tive?|alive)|run ?out"
    r"|working|operating|operational|function(?:al|ing)|(?:in|of) ?(?:service|use|operation|betrieb)|ok|okay|good"
    r"|healthy|intact|pass(?:ed)?|success|läuft|zensiert"
)
_SENSES = {Sense.FAILED: _FAILED, Sense.RUNNING: _RUNNING}
_NOT = r"(?:not|no|non|un|never|without|out|nicht|kein)(?: yet| longer)? ?"
_OPPOSITE = {Sense.FAILED: Sense.RUNNING, Sense.RUNNING: Sense.FAILED}
_STATUS = (
    r"\w*status|stat|state|event|outcome|result|condition|disposition|delta|survival|reason|removed|replaced|retired"
    r"|f (?:or )?[sc]|zustand|ereignis|[ée]tat|statut|estado|stato"
)
_DETAIL = (
    r"(?:failure|fail|fault)?(?:mode|cause)|mechanism|damage|problem|symptom|\w*ursache|schadensbild|ended"
    r"|(?:end|fail|failure|removal|return|repair|replacement) ?date|date (?:removed|returned|repaired|replaced)"
    r"|ausfalldatum|fehler(?:art|code)?"
)
_DETAIL_OF_FAILURE = r"date|on|at|time|code|type|reason|description"
# As in "Status (0 = failed)".
_LEGEND = re.compile(r"\b([01]) ?[=:] ?([^\d,;/)]+)")


def header_words(header: str) -> str:
    """A header's words, folded, with a space between each and the next.

    >>> header_words("isStill_running?")
    'is still running'
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    return " ".join(re.findall(r"[^\W_]+", fold(spaced)))


def has_word(header: str, pattern: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", header_words(header)))


def _senses(text: str) -> set[Sense]:
    # In "No. failed" and "yes/no", the word negates nothing.
    words = header_words(re.sub(r"(?i)\bno(\.|[ _]?(?=failed))|yes\W*no", " ", text))
    found = set()
    for sense, pattern in _SENSES.items():
        for negation, free in re.findall(rf"\b({_NOT})?(?:{pattern})( free)?\b", words):
            found.add(_OPPOSITE[sense] if negation or free else sense)
    return found


def sense_of(header: str) -> Sense | None:
    """None if the header gives no sense, or both.

    >>> [sense_of(header) for header in ("Not failed", "Status (0 = OK)", "Pass/fail")]
    [<Sense.RUNNING: 2>, <Sense.FAILED: 1>, None]
    """
    found = set()
    for code, text in _LEGEND.findall(header):
        found |= {sense if code == "1" else _OPPOSITE[sense] for sense in _senses(text)}
    found = found or _senses(header)
    return found.pop() if len(found) == 1 else None


def is_two_way(header: str) -> bool:
    """Under "cens" or "censoring status", 1 is a censored unit in some published data and a failure in others."""
    return has_word(header, "cens|censor|censoring") and not has_word(header, "right") and not _LEGEND.search(header)


def names_a_status(header: str) -> bool:
    return has_word(header, _STATUS) or bool(_senses(header))


def names_a_failure_detail(header: str) -> bool:
    """Whether the header is that of a mode, cause or date, which only a failure has."""
    return has_word(header, _DETAIL) or (sense_of(header) is Sense.FAILED and has_word(header, _DETAIL_OF_FAILURE))
