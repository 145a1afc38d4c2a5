"""Read what a project names beside its records: layouts, tests, assets and posterior draws."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from pipelines.project import Project, table_file
from pipelines.sources.files import InputFile, one
from pipelines.sources.readers import graphs, open_table
from pipelines.sources.readers.options import TableFile
from relcore.errors import InputError, TooLargeError, located
from relcore.models import Model, Parametric, PassFail
from relcore.models.posteriors.draws import read_draws
from relcore.names import listed, lookalikes
from relcore.numerics.families import FAMILIES
from relcore.records.side_tables import ASSET_COLUMNS, TEST_COLUMNS, Trials, read_assets, read_tests
from relcore.records.source import RawTable
from relcore.structures.layouts.fault_tree import FaultTree
from relcore.structures.layouts.network import LINK_COLUMNS, Network
from relcore.structures.layouts.stored import read_signature
from relcore.structures.layouts.system import System, layout_of
from relcore.structures.signature import Signature
from relcore.structures.structure import Layout

Result = TypeVar("Result")
MOST_LAYOUT_BYTES = 64 * 2**20
_GRAPHS = {".graphml": graphs.graphml, ".xml": graphs.graphml, ".gml": graphs.gml}


@dataclass
class Inputs:
    models: dict[str, Model] = field(default_factory=dict)
    layouts: dict[str, Layout | Signature] = field(default_factory=dict)
    tests: list[Trials] = field(default_factory=list)
    assets: dict[str, str] = field(default_factory=dict)
    files: dict[InputFile, dict[str, Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class _Reader:
    def __init__(self, project: Project) -> None:
        self.project, self.inputs = project, Inputs()

    def file(self, path: str, reader: Callable[[Path], Result]) -> Result:
        file = one(self.project.folder, path)
        result, self.inputs.files[file] = file.read(reader)
        return result

    def table(
        self, options: TableFile, columns: Iterable[str], use: Callable[[RawTable], Result], *, comments: bool = False
    ) -> Result:
        def reader(path: Path) -> Result:
            table = open_table(path, options.path, options, columns, self.project.words, comments=comments)
            self.inputs.warnings += [f"{table.name}: {note}" for note in table.notes]
            return use(table)

        return self.file(options.path, reader)

    def document(self, name: str, parse: Callable[[bytes], Result]) -> Result:
        def reader(path: Path) -> Result:
            with located(name):
                if (size := path.stat().st_size) > MOST_LAYOUT_BYTES:
                    raise TooLargeError(f"it has {size:,} bytes, and a layout file may have {MOST_LAYOUT_BYTES:,}")
                return parse(path.read_bytes())

        return self.file(name, reader)

    def layout(self, system: System) -> Layout | Signature:
        def completed(**loaded: object) -> Layout | Signature:
            return layout_of(system.model_copy(update=loaded))

        if system.signature is not None:
            options = table_file(system.signature)
            return self.table(options, ["probability"], lambda table: read_signature(table, options))
        if system.fault_tree is not None:
            return self.document(table_file(system.fault_tree).path, lambda data: completed(fault_tree=FaultTree(data)))
        if system.network is None:
            return completed()
        options = table_file(system.network)
        if parse := _GRAPHS.get(Path(options.path).suffix.lower()):
            network = self.document(options.path, parse)
        else:
            network = self.table(options, LINK_COLUMNS, lambda table: Network.from_table(table, options))
        self.inputs.warnings += [
            f"{options.path}: {listed(group)} are different nodes. If they are one, spell them alike."
            for group in lookalikes(network.nodes)
        ]
        if network.directed and system.directed is None:
            self.inputs.warnings.append(
                f"{options.path}: its links conduct one way, as it declares. If not, set directed = false."
            )
        with located(options.path):
            return completed(network=network)

    def model(self, model: Model) -> Model:
        if getattr(model, "distribution", None) is not None:
            raise InputError("`distribution` is for the Python API; give `family` and `parameters`")
        if not isinstance(model, Parametric) or model.draws is None:
            return model
        options, family = table_file(model.draws), FAMILIES[model.family]
        draws = self.table(options, family.parameters, lambda table: read_draws(family, table, options), comments=True)
        return model.model_copy(update={"draws": pl.DataFrame(draws)})


def read_inputs(project: Project) -> Inputs:
    reader, systems, by = _Reader(project), list(project.systems), project.settings.by
    inputs = reader.inputs
    reader.file(project.path.name, lambda path: None)
    for name, model in project.models.items():
        with located(f"{project.path.name}: [types.{name}]"):
            inputs.models[name] = reader.model(model)
    for name, system in project.systems.items():
        with located(f"{project.path.name}: [systems.{name}]"):
            inputs.layouts[name] = reader.layout(system)
    if tests := project.keys.tests:
        types = [name for name, model in project.models.items() if isinstance(model, PassFail)]
        inputs.tests = reader.table(
            tests, TEST_COLUMNS, lambda t: read_tests(t, tests, types=types, systems=systems, by=by)
        )
    if assets := project.keys.assets:
        inputs.assets = reader.table(assets, ASSET_COLUMNS, lambda table: read_assets(table, assets, systems=systems))
    for file, rows in ((tests, inputs.tests), (assets, inputs.assets)):
        inputs.warnings += [f"{file.path}: it has a header and no rows."] if file and not rows else []
    return inputs
