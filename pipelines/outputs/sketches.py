"""The layouts that are small enough to draw, kept with a run as `layouts.json` so that any later report can."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter

from pipelines.outputs.manifest import FORMAT
from relcore.structures import Formula, Graph, Layout, Signature

FILE = "layouts.json"
# More blocks or links than these cannot be read on a page.
_MOST_BLOCKS = 30
_MOST_LINKS = 60


@dataclass(frozen=True)
class Gates:
    """Each gate is the number of its inputs that must work, and the inputs: components, or earlier gates by index."""

    type_of: dict[str, str]
    gates: list[tuple[int, list[str | int]]]


@dataclass(frozen=True)
class Wiring:
    """Each link has its two ends, and its name if it can fail. So can the ends that are `failing`."""

    type_of: dict[str, str]
    links: list[tuple[str, str, str | None]]
    failing: list[str]
    source: str
    target: str
    directed: bool


Sketch = Gates | Wiring


@dataclass(frozen=True)
class _Stored:
    format_version: int
    systems: dict[str, Sketch]


def to_json(layouts: Mapping[str, Layout | Signature]) -> bytes:
    sketches = {name: _sketch(layout) for name, layout in layouts.items() if isinstance(layout, Layout)}
    stored = _Stored(FORMAT, {name: sketch for name, sketch in sketches.items() if sketch})
    return TypeAdapter(_Stored).dump_json(stored)


def read(run: Path) -> dict[str, Sketch]:
    """By system. Runs of the first release have none."""
    try:
        return TypeAdapter(_Stored).validate_json((run / FILE).read_bytes()).systems
    except (OSError, ValueError):
        return {}


def _sketch(layout: Layout) -> Sketch | None:
    form, type_of = layout.form, dict(layout.type_of)
    if isinstance(form, Graph):
        vertices = {end for link in form.links for end in link.ends}
        if len(vertices) > _MOST_BLOCKS or len(form.links) > _MOST_LINKS:
            return None
        return Wiring(type_of, list(form.links), list(form.failing), *form.terminals, form.directed)
    if not _can_be_drawn(form):
        return None
    return Gates(type_of, [(gate.needed, list(gate.inputs)) for gate in form.gates])


def _can_be_drawn(formula: Formula) -> bool:
    """A shared gate is drawn at each of its uses. A gate that is always open, or always shut, has no picture."""
    if len(formula.gates) > _MOST_LINKS:
        return False
    blocks: list[int] = []
    for needed, inputs in formula.gates:
        if not 1 <= needed <= len(inputs):
            return False
        blocks.append(sum(1 if isinstance(part, str) else blocks[part] for part in inputs))
    return blocks[-1] <= _MOST_BLOCKS
