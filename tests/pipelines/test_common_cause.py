"""A common cause in a project file."""

import pytest

from relcore import InputError
from tests.pipelines.helpers import project, run

PUMP = '[types.pump]\nmodel = "known"\nreliability = 0.8\n[systems.pair]\n'
LAYOUT = 'structure = "parallel(a, b)"\ncomponents.pump = ["a", "b"]\n'
STORED = 'signature = "pair.csv"\n'
FILES = {"pair.csv": "pump,probability\n0,0\n1,1\n2,1\n"}


def run_with(folder, form, shares):
    return run(project(folder, "", FILES, f"{PUMP}{form}common_cause = {{ {shares} }}"))


@pytest.mark.parametrize("form", [LAYOUT, STORED])
def test_another_share_changes_the_band_and_not_the_structure(tmp_path, form):
    for share in (0.1, 0.5):
        found = run_with(tmp_path, form, f"pump = {share}")
        assert found.tables["mission"]["lower"][0] == pytest.approx(1.6 - 0.8 ** (2 - share))
    if form == LAYOUT:
        assert found.manifest["reused"]["signatures"] == 1


@pytest.mark.parametrize(("shares", "phrase"), [("pumps = 0.1", "the system lacks"), ("pump = 5", "between 0 and 1")])
def test_a_bad_share_is_refused_with_its_system(tmp_path, shares, phrase):
    with pytest.raises(InputError, match=rf"\[systems.pair\].*common_cause.*{phrase}"):
        run_with(tmp_path, LAYOUT, shares)
