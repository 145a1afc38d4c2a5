"""Read what a project names beside its records: layouts, tests, assets and posterior draws."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

import polars as pl

from pipelines.project import Project
from pipelines.project.keys import table_file
from pipelines.sources.files import FileVersion, InputFile, input_file, refuse_lakehouse_table
from pipelines.sources.readers import graphs, open_table
from pipelines.sources.readers.options import TableFile
from relcore.errors import InputError, TooLargeError, located
from relcore.models import FAMILIES, Model, Modes, Parametric, PassFail, read_draws
from relcore.notices import Kind, warn
from relcore.records import ASSET_COLUMNS, TEST_COLUMNS, RawTable, Trials, read_assets, read_tests, warn_of_no_rows
from relcore.structures import LINK_COLUMNS, Layout, Network, Signature, System, layout_of, read_signature, xml

Result = TypeVar("Result")
# Layout files are parsed whole, in memory.
MOST_LAYOUT_BYTES = 64 * 2**20
_GRAPHS = {".graphml": graphs.graphml, ".xml": graphs.graphml, ".gml": graphs.gml}


@dataclass
class Inputs:
    """`assets` gives each asset's system, and `files` the version of every file that was read."""

    models: dict[str, Model] = field(default_factory=dict)
    layouts: dict[str, Layout | Signature] = field(default_factory=dict)
    tests: list[Trials] = field(default_factory=list)
    assets: dict[str, str] = field(default_factory=dict)
    files: dict[InputFile, FileVersion] = field(default_factory=dict)


class _InputReader:
    """Reads a project's files into `inputs`, noting the version of each."""

    def __init__(self, project: Project) -> None:
        self.project, self.inputs = project, Inputs()

    def file(self, path: str, reader: Callable[[Path], Result]) -> Result:
        file = input_file(self.project.folder, path)
        result, self.inputs.files[file] = file.read(reader)
        return result

    def table(
        self, options: TableFile, columns: Iterable[str], use: Callable[[RawTable], Result], *, comments: bool = False
    ) -> Result:
        def reader(path: Path) -> Result:
            return use(open_table(path, options.path, options, columns, self.project.words, comments=comments))

        refuse_lakehouse_table(self.project.folder, options.path)
        return self.file(options.path, reader)

    def document(self, name: str, parse: Callable[[bytes], Result]) -> Result:
        def reader(path: Path) -> Result:
            with located(name):
                if (size := path.stat().st_size) > MOST_LAYOUT_BYTES:
                    raise TooLargeError(f"it has {size:,} bytes, and a layout file may have {MOST_LAYOUT_BYTES:,}")
                return parse(path.read_bytes())

        return self.file(name, reader)

    def layout(self, name: str, system: System) -> Layout | Signature:
        if system.signature is not None:
            options = table_file(system.signature)
            return self.table(options, ["probability"], lambda table: read_signature(table, options))
        if system.fault_tree is not None:
            return self._tree_layout(system)
        if system.network is not None:
            return self._network_layout(system, table_file(system.network))
        return layout_of(system, f"system {name!r}")

    def _tree_layout(self, system: System) -> Layout | Signature:
        given = system.fault_tree if isinstance(system.fault_tree, list) else [system.fault_tree]
        paths = list(dict.fromkeys(table_file(each).path for each in given))
        loaded = system.model_copy(update={"fault_tree": [self.document(path, xml.parse) for path in paths]})
        name = ", ".join(paths)
        with located(name):
            return layout_of(loaded, name, self.project.settings.time_unit)

    def _network_layout(self, system: System, options: TableFile) -> Layout | Signature:
        if parse := _GRAPHS.get(Path(options.path).suffix.lower()):
            network = self.document(options.path, parse)
        else:
            network = self.table(options, LINK_COLUMNS, lambda table: Network.from_table(table, options))
        if network.directed and system.directed is None:
            warn(Kind.LAYOUT, options.path, "its links conduct one way, as it declares. If not, set directed = false.")
        with located(options.path):
            return layout_of(system.model_copy(update={"network": network}), options.path)

    def model(self, model: Model) -> Model:
        if isinstance(model, Modes):
            return model.model_copy(update={"modes": {name: self.model(own) for name, own in model.modes.items()}})
        if getattr(model, "distribution", None) is not None:
            raise InputError("`distribution` is for the Python API; give `family` and `parameters`")
        if not isinstance(model, Parametric) or model.draws is None:
            return model
        options, family = table_file(model.draws), FAMILIES[model.family]
        draws = self.table(options, family.parameters, lambda table: read_draws(family, table, options), comments=True)
        return model.model_copy(update={"draws": pl.DataFrame(draws)})


def read_inputs(project: Project) -> Inputs:
    reader = _InputReader(project)
    inputs, systems = reader.inputs, list(project.systems)
    reader.file(project.path.name, lambda path: None)
    for name, model in project.models.items():
        with located(f"{project.path.name}: [types.{name}]"):
            inputs.models[name] = reader.model(model)
    for name, system in project.systems.items():
        with located(f"{project.path.name}: [systems.{name}]"):
            inputs.layouts[name] = reader.layout(name, system)
    if tests := project.keys.tests:
        types = [name for name, model in project.models.items() if isinstance(model, PassFail)]
        read = partial(read_tests, options=tests, types=types, systems=systems, by=project.settings.by)
        inputs.tests = reader.table(tests, TEST_COLUMNS, read)
        if not inputs.tests:
            warn_of_no_rows(tests.path)
    if assets := project.keys.assets:
        inputs.assets = reader.table(assets, ASSET_COLUMNS, partial(read_assets, options=assets, systems=systems))
        if not inputs.assets:
            warn_of_no_rows(assets.path)
    return inputs
