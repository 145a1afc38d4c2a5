"""Gates as a block diagram: a series from left to right, and other gates as branches one above another.

Each part takes a rectangle, and is entered and left at the middle of its sides. A gate's rectangle holds its inputs'.
"""

from dataclasses import dataclass
from functools import cached_property

from pipelines.outputs.report.drawing.shapes import BOX_HEIGHT, Box, Drawing, Point
from pipelines.outputs.sketches import Gates

# Between parts in series, and between a branch and the rails that join the branches.
_GAP = 18
_BETWEEN_BRANCHES = 8
# Room for a note such as "2 of 3", after the branches.
_VOTE_WIDTH = 56


@dataclass(frozen=True)
class _Block:
    box: Box
    height: float = BOX_HEIGHT

    @property
    def width(self) -> float:
        return self.box.width

    def draw(self, on: Drawing, entry: Point) -> None:
        on.boxes.append((Point(entry.x + self.width / 2, entry.y), self.box))


@dataclass(frozen=True)
class _Series:
    parts: list["_Part"]

    @cached_property
    def width(self) -> float:
        return sum(part.width for part in self.parts) + _GAP * (len(self.parts) - 1)

    @cached_property
    def height(self) -> float:
        return max(part.height for part in self.parts)

    def draw(self, on: Drawing, entry: Point) -> None:
        x, y = entry
        for place, part in enumerate(self.parts):
            if place:
                on.lines.append([Point(x - _GAP, y), Point(x, y)])
            part.draw(on, Point(x, y))
            x += part.width + _GAP


@dataclass(frozen=True)
class _Branches:
    parts: list["_Part"]
    needed: int

    @cached_property
    def _between_rails(self) -> float:
        return max(part.width for part in self.parts) + 2 * _GAP

    @property
    def width(self) -> float:
        return self._between_rails + (_VOTE_WIDTH if self.needed > 1 else 0)

    @cached_property
    def height(self) -> float:
        return sum(part.height for part in self.parts) + _BETWEEN_BRANCHES * (len(self.parts) - 1)

    def draw(self, on: Drawing, entry: Point) -> None:
        left, right = entry.x, entry.x + self._between_rails
        top = entry.y - self.height / 2
        for part in self.parts:
            x, y = (left + right - part.width) / 2, top + part.height / 2
            on.lines.append([entry, Point(left, y), Point(x, y)])
            on.lines.append([Point(x + part.width, y), Point(right, y), Point(right, entry.y)])
            part.draw(on, Point(x, y))
            top += part.height + _BETWEEN_BRANCHES
        if self.needed > 1:
            on.lines.append([Point(right, entry.y), Point(right + _VOTE_WIDTH, entry.y)])
            on.notes.append((Point(right + _VOTE_WIDTH / 2, entry.y), f"{self.needed} of {len(self.parts)}"))


_Part = _Block | _Series | _Branches


def draw_gates(sketch: Gates) -> Drawing:
    gates: list[_Part] = []
    for needed, inputs in sketch.gates:
        parts = [gates[each] if isinstance(each, int) else _Block(Box(each, sketch.type_of[each])) for each in inputs]
        gates.append(_Series(parts) if needed == len(parts) else _Branches(parts, needed))
    whole = gates[-1]
    drawing = Drawing(whole.width + 2 * _GAP, whole.height, "It works while working blocks lead from left to right.")
    middle = whole.height / 2
    for start in (0, _GAP + whole.width):
        drawing.lines.append([Point(start, middle), Point(start + _GAP, middle)])
    whole.draw(drawing, Point(_GAP, middle))
    if len({box.name for _, box in drawing.boxes}) < len(drawing.boxes):
        drawing.caption += " Blocks of one name are one component."
    return drawing
