import shutil

import pytest

from pipelines.outputs import query, store
from tests.pipelines.helpers import project, run


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """An output folder with three runs, which no test changes."""
    path = project(tmp_path_factory.mktemp("query"))
    for _ in range(3):
        run(path)
    return path.parent / "results"


@pytest.fixture
def out(published, tmp_path):
    return shutil.copytree(published, tmp_path / "results", symlinks=True)


def test_a_draft_is_part_of_the_history(out):
    *earlier, last = store.runs(out)
    draft = store.Run.at(last.rename(out / f".draft-{last.name}"))
    history = [*map(store.Run.at, earlier), draft]
    counts = query.query_runs(draft, history, "select run_id, count(*) from bands_history group by all order by all")
    assert counts.rows() == [(folder.name, 3) for folder in (*earlier, last)]
