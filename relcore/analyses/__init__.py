"""The engineer's next questions: this machine, how long, what to fix."""

from collections.abc import Mapping

import polars as pl

from relcore.bounds.importance import importance
from relcore.bounds.life import life
from relcore.bounds.redundancy import redundancy
from relcore.errors import located
from relcore.fitting.fitted import Fitted
from relcore.structures.structure import Structure
from relcore.tables import Block, assemble

ANALYSES = {"life": life, "redundancy": redundancy, "importance": importance}


def analyse(name: str, fitted: Fitted, structures: Mapping[str, Structure]) -> tuple[pl.DataFrame, list[str]]:
    """One of ANALYSES for every system that it applies to, and a warning for each that it does not."""
    blocks: list[Block] = []
    warnings = []
    for part in fitted.parts:
        for system, structure in structures.items():
            place = f"{part.prefix}system {system!r}"
            if name == "redundancy" and structure.diagram is None:
                warnings.append(f"{place} is left out of `redundancy`: a stored signature has no components to twin.")
            elif name != "life" and system in part.tests:
                warnings.append(f"{place} is left out of `{name}`: its own tests tie its types together.")
            else:
                with located(f"{place}, {name}"):
                    found = ANALYSES[name](structure, part.fits(structure), fitted.times, fitted.settings.alphas)
                blocks += [{**part.labels, "system": system, **block} for block in found]
    return assemble(name, blocks, by=fitted.settings.by), warnings
