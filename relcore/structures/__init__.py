"""Layouts (what users write) → diagrams (how they are compiled) → a signature, and evaluators of both.

The names below are those that the pipeline may use.
"""

from relcore.structures.compile import compile_layouts, warn_of_idle_components, with_common_cause
from relcore.structures.diagrams.diagram import Diagram
from relcore.structures.diagrams.formula import Formula
from relcore.structures.diagrams.graph import Graph
from relcore.structures.layouts import xml
from relcore.structures.layouts.forms import layout_of
from relcore.structures.layouts.network import LINK_COLUMNS, Network
from relcore.structures.layouts.stored import read_signature
from relcore.structures.layouts.system import System
from relcore.structures.limits import check_network
from relcore.structures.signature import Signature
from relcore.structures.structure import Layout, Structure

__all__ = [
    "LINK_COLUMNS",
    "Diagram",
    "Formula",
    "Graph",
    "Layout",
    "Network",
    "Signature",
    "Structure",
    "System",
    "check_network",
    "compile_layouts",
    "layout_of",
    "read_signature",
    "warn_of_idle_components",
    "with_common_cause",
    "xml",
]
