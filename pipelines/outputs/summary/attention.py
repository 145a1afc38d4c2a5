"""What needs attention, with the gravest at the very end.

Messages that differ only in their names and numbers make one topic. Every topic is told before any is repeated, so two
hundred alike cannot hide another.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from pipelines.outputs.manifest import Account
from pipelines.outputs.summary.checks import Checks
from pipelines.outputs.summary.screen import COLUMNS, LINES, Lines, Passage, Screen, clipped, one_line
from pipelines.outputs.summary.wording import counted
from relcore.notices import Kind

# From the mildest to the gravest, as in the report. After conflicts come misfits, losses and alerts.
BEFORE_CONFLICTS = (
    Kind.LEFT_OUT,
    Kind.ACCURACY,
    Kind.MODEL,
    Kind.READING,
    Kind.LAYOUT,
    Kind.NAME,
    Kind.REPEAT,
    Kind.SET_ASIDE,
    Kind.PUBLISHING,
    Kind.MISS,
)
# The forms of a topic. Each later one has one more message.
_LEFT_OUT, _CLIPPED, _WHOLE = 0, 1, 2
_MOST_OF_A_TOPIC = 5
# Only a long list of names makes a message longer than this.
_LONGEST_MESSAGE = 6 * COLUMNS
# So many alerts come before all else, and then so many topics of each kind before the others.
_URGENT_ALERTS = 10
_FIRST_TOPICS = 3
# What a message says of its own case: quoted text, the subject before a colon, and words with digits or of paths.
_QUOTED = re.compile(r"""(?<!\w)(['"]).*?\1(?!\w)""")
_SUBJECT = re.compile(r"^.*?: ")
_WORD = re.compile(r"\w(?:\S*\w)?")
_PARTICULAR = re.compile(r"\d|/|\w\.\w")
# Messages go on to advice that depends on the case, so only their first words are compared.
_WORDS_COMPARED = 6
_FEWEST_WORDS = 3


class _Topic(Passage):
    """`place` is where all of its messages are kept."""

    def __init__(self, prefix: str, messages: Sequence[str], place: str) -> None:
        self.count, self.place = len(messages), place
        lines = [one_line(f"{prefix}: {message}") for message in messages[:_MOST_OF_A_TOPIC]]
        others = f" (and {self.count - 1:,} more like it)" if self.count > 1 else ""
        forms = [[], [clipped(lines[0], COLUMNS - len(others)) + others]]
        whole = list(map(self._within_reason, lines))
        forms += [whole[:shown] + self._rest(shown) for shown in range(1, len(whole) + 1)]
        super().__init__(*forms)

    def _within_reason(self, line: str) -> str:
        kept = clipped(line, _LONGEST_MESSAGE)
        return line if kept == line else f"{kept} (in full in {self.place})"

    def _rest(self, shown: int) -> Lines:
        return [f"  … and {self.count - shown:,} more like it in {self.place}"] if shown < self.count else []


class Attention:
    """The end of a summary. Put its `passages` on a screen, and let it `claim` its room there before any other."""

    def __init__(self, account: Account, checks: Checks | None, alerts: pl.DataFrame) -> None:
        milder = [_warning_topics(account, kind) for kind in BEFORE_CONFLICTS]
        misfits, losses = _warning_topics(account, Kind.MISFIT), _warning_topics(account, Kind.LOSS)
        raised = _alert_topics(alerts)
        self._kinds = [raised, losses, misfits, *reversed(milder)]  # The topics of each, with the gravest kind first.
        self._urgent = [*raised[:_URGENT_ALERTS], *losses]

        in_conflict = Passage(checks.priors.finding() if checks else [])
        misfitted = Passage(checks.models.finding() if checks else [])
        has_any = any(self._kinds) or in_conflict.lines or misfitted.lines
        self._heading = Passage(["", "Needs attention:"] if has_any else [])
        mild = [topic for topics in milder for topic in reversed(topics)]
        self.passages = [self._heading, *mild, in_conflict, *misfits[::-1], misfitted, *losses[::-1], *raised]

    def claim(self, screen: Screen) -> None:
        """Tell each topic once, as far as there is room. Every kind gets a line before any gets two."""
        screen.lengthen(self._in_turn(1), to=_CLIPPED)
        for topics in (self._urgent, self._in_turn(_FIRST_TOPICS), self._in_turn(LINES)):
            screen.lengthen(topics, to=_CLIPPED)
            screen.lengthen(topics, to=_WHOLE)
        if wanting := [topic for topics in self._kinds for topic in topics if topic.chosen < _WHOLE]:
            self._heading.forms = (["", _heading(wanting)],)

    @property
    def told(self) -> list[Passage]:
        """The topics that were told whole, and may go on to more of their messages."""
        return [topic for topic in self._in_turn(LINES) if topic.chosen >= _WHOLE]

    def _in_turn(self, most: int) -> list[_Topic]:
        """The first topic of each kind, then the second of each, and so on."""
        return [topics[rank] for rank in range(most) for topics in self._kinds if rank < len(topics)]


def _heading(wanting: Sequence[_Topic]) -> str:
    """One line, which owns to the topics that are not told whole."""
    places = " and ".join(dict.fromkeys(topic.place for topic in wanting))
    left_out = sum(topic.count for topic in wanting if topic.chosen == _LEFT_OUT)
    lack = f"{counted(left_out, 'message')} left out" if left_out else "cut short"
    return f"Needs attention ({lack}; all are in {places}):"


def _warning_topics(account: Account, kind: Kind) -> list[_Topic]:
    """The rarest first."""
    alike = defaultdict(list)
    for message in account.warnings_of(kind):
        alike[_gist(message)].append(message)
    return [_Topic("Warning", messages, "manifest.json") for messages in sorted(alike.values(), key=len)]


def _alert_topics(alerts: pl.DataFrame) -> list[_Topic]:
    by_name = alerts.group_by("alert", maintain_order=True).agg("details")
    return [_Topic(f"Alert {name}", details, "the table `alerts`") for name, details in by_name.iter_rows()]


def _gist(message: str) -> str:
    """
    >>> _gist("type 'pump': 12 of its units have no `entry`."), _gist("in/a.csv is named twice, as 'a' and 'b'.")
    ('of its units have no entry', 'is named twice as and')
    """
    unquoted = _QUOTED.sub("", message)
    words = _plain_words(_SUBJECT.sub("", unquoted))
    if len(words) < _FEWEST_WORDS:
        words = _plain_words(unquoted)  # The colon led to a list, so what stood before it was no subject.
    return " ".join(words[:_WORDS_COMPARED])


def _plain_words(text: str) -> list[str]:
    return [word for word in _WORD.findall(text) if not _PARTICULAR.search(word)]
