"""What the words of a maintenance log are likely to mean."""

import re
from collections.abc import Iterable

from pipelines.draft.headers import words_of

# A part was exchanged, and the word does not say why.
_EXCHANGED = "exchanged"
# The first that fits is taken, so that "failed inspection" is a failure and "planned inspection" a reading.
_PATTERNS = (
    ("running", r" (no|not|without) (fail|fault|defect)| nff "),
    (
        "failed",
        r" (fail|break|broke|fault|defe[ck]t|corrective|correcti[fv]|un(planned|scheduled)|emergency|repair|repar|worn"
        r"|leak|burst|seiz|crack|damage|ausf[aä]ll|ausgefallen|störung|ungeplant|panne|aver[ií]a|fall[ao] |(cm|em|f) )",
    ),
    (
        "running",
        r" (inspe[ck]|reading|check|running|censor|suspen|in service|still |last seen|lubric|clean|ablesung|prüfung"
        r"|relevé|(end|ok|meter|odometer) )",
    ),
    ("replaced", r" (planned|scheduled|prevent|préventi|overhaul|upgrade|geplant|vorbeugend|wartung|(pm|ppm) )"),
    ("removed", r" (scrap|retire|decommission|dispos|sold|withdrawn|written off|removed $|verschrott|stillgelegt)"),
    (_EXCHANGED, r" (replac|exchang|swap|change|renew|(aus|ge)?tausch|\w*wechsel|remplac)"),
    ("installed", r" (install|commission|fitted|deliver|einbau|eingebaut|inbetriebnahme|mise en service|(new|start) )"),
)
# Tables of lives and snapshots use these as well, so they are no sign of a log.
_OF_LIVES = re.compile(r" (fail(ed|ure)?|f|broken|running|ok|in service|censored|suspen\w+|removed|retired|not .*) ")


def _meaning(word: str) -> str | None:
    return next((meaning for meaning, pattern in _PATTERNS if re.search(pattern, words_of(word))), None)


def is_event_word(word: str) -> bool:
    return _meaning(word) is not None


def is_log_word(word: str) -> bool:
    return is_event_word(word) and not _OF_LIVES.fullmatch(words_of(word))


def event_meanings(words: Iterable[str]) -> dict[str, str | None]:
    """An exchange is taken for a failure, unless failures have a word of their own.

    >>> event_meanings(["Replacement", "End", "Z9"])
    {'Replacement': 'failed', 'End': 'running', 'Z9': None}
    >>> event_meanings(["Replacement", "Breakdown"])
    {'Replacement': 'replaced', 'Breakdown': 'failed'}
    """
    meanings = {word: _meaning(word) for word in words}
    exchange = "replaced" if "failed" in meanings.values() else "failed"
    return {word: exchange if meaning == _EXCHANGED else meaning for word, meaning in meanings.items()}
