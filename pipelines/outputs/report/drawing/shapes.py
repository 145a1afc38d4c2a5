"""What a drawing is made of. Lengths are in pixels, and y runs downwards."""

from dataclasses import dataclass, field
from typing import NamedTuple

BOX_HEIGHT = 36
_LETTER_WIDTH = 7
_PADDING = 16
_MOST_LETTERS = 20


class Point(NamedTuple):
    x: float
    y: float


@dataclass(frozen=True)
class Box:
    """A component with its type, or a place that never fails and has none."""

    name: str
    type: str | None

    @property
    def lines(self) -> list[str]:
        """An event of a fault tree is a type of its own, and is named once."""
        texts = [self.name] if self.type in (None, self.name) else [self.name, str(self.type)]
        return [text if len(text) <= _MOST_LETTERS else f"{text[: _MOST_LETTERS - 1]}…" for text in texts]

    @property
    def width(self) -> float:
        return _PADDING + _LETTER_WIDTH * max(map(len, self.lines))


@dataclass
class Drawing:
    """Boxes and notes go by their centres, and lie over the lines. An arrow has its tail first."""

    width: float
    height: float
    caption: str
    boxes: list[tuple[Point, Box]] = field(default_factory=list)
    lines: list[list[Point]] = field(default_factory=list)
    arrows: list[tuple[Point, Point]] = field(default_factory=list)
    notes: list[tuple[Point, str]] = field(default_factory=list)
