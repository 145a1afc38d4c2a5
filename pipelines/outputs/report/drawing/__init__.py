"""A small layout as shapes on a plane, which a template writes out as SVG."""

from pipelines.outputs.report.drawing.blocks import draw_gates
from pipelines.outputs.report.drawing.shapes import Drawing
from pipelines.outputs.report.drawing.wires import draw_wiring
from pipelines.outputs.sketches import Gates, Sketch


def draw(sketch: Sketch) -> Drawing:
    return draw_gates(sketch) if isinstance(sketch, Gates) else draw_wiring(sketch)
