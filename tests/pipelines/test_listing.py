"""The rules for folders and globs. Most cases run both on disk and in S3."""

import glob
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipelines.sources import listing
from pipelines.sources.files import expand
from pipelines.sources.places import Disk
from relcore import InputError
from relcore.notices import collected
from tests.pipelines.helpers import ROWS, project, run, write

ATTEMPT = "in/_temporary/0/_temporary/attempt_1/part-0.csv"
SPARK = ["in/part-0.csv", "in/_SUCCESS", "in/.part-0.csv.crc", "in/part-0.csv.crc", "in/~$open.xlsx", "in/.git/a.csv"]
ICEBERG = ["lake/t/metadata/00001-5f2c-ab.metadata.json", "lake/t/data/site=a/1.parquet"]
HUDI = ["lake/t/.hoodie/hoodie.properties", "lake/t/data/site=a/1.parquet"]


@pytest.fixture(params=["disk", "s3"])
def found(request, tmp_path):
    """Given files and a pattern, the names of those that are read, and the warnings."""
    bucket = request.getfixturevalue("bucket") if request.param == "s3" else None
    prefix = "s3://fleet/" if bucket else ""

    def search(names, pattern):
        for name in names:
            if bucket:
                bucket.put_object(Key=name, Body=b"x")
            else:
                write(tmp_path, {name: "x"})
        with collected() as notices:
            files = expand(tmp_path, prefix + pattern, ())
        return [file.name.removeprefix(prefix) for file in files], " ".join(each.message for each in notices)

    return search


@pytest.mark.parametrize("pattern", ["in", "in/", "in/*", "in/**", "in/**/*.csv", "i*", "*/*", "**/part-*"])
def test_of_sparks_output_only_the_committed_files_are_read(pattern, found):
    assert found(SPARK, pattern) == (["in/part-0.csv"], "")
    names, warnings = found([ATTEMPT], pattern)
    assert names == ["in/part-0.csv"] and ATTEMPT in warnings


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("in/*.csv", ["in/_b.csv", "in/a.csv/_site=x/part-0"]),
        ("in/*/*/part-0", ["in/a.csv/_site=x/part-0"]),
        ("in/*.json", ["in/_c.json"]),
        ("in/_old", ["in/_old/d.csv"]),
        ("*/_old/*.csv", ["in/_old/d.csv"]),
        ("in/_o*", ["in/_old/d.csv"]),
        ("in/.e.csv", ["in/.e.csv"]),
        ("in/.*.csv", ["in/.e.csv"]),
        ("in/_SUCCESS", ["in/_SUCCESS"]),
        ("[x]", ["[x]/f.csv"]),
    ],
)
def test_matched_folders_are_entered_and_what_is_asked_for_by_name_is_read(pattern, expected, found):
    names = ["a.csv/_site=x/part-0", "a.csv/_SUCCESS", "_b.csv", "_c.json", "_old/d.csv", ".e.csv", "_SUCCESS"]
    assert found([*(f"in/{name}" for name in names), "[x]/f.csv"], pattern)[0] == expected


@pytest.mark.parametrize("pattern", ["in/", "in/*", "in/t.csv", "in/t.csv/*", "in/**/*.csv"])
def test_the_objects_that_mark_folders_in_s3_are_passed_over(pattern, bucket, tmp_path):
    bucket.put_object(Key="in/t.csv/part-0.csv", Body=ROWS.encode())
    for marker in ("in/", "in/t.csv", "in/t.csv/", "in/t.csv_$folder$", "in/empty.csv/", "in/t.csv/.part-0.csv.crc"):
        bucket.put_object(Key=marker, Body=b"")
    manifest = run(project(tmp_path, f"records = 's3://fleet/{pattern}'", {})).manifest
    assert manifest["counts"]["used"] == 3 and not manifest["warnings"]


@pytest.mark.parametrize(("kind", "names"), [("an Iceberg", ICEBERG), ("a Hudi", HUDI)])
def test_iceberg_and_hudi_are_refused_however_they_are_reached(kind, names, found):
    for pattern in ("lake/t", "lake", "lake/*", "**/*.parquet", "lake/t/data", "lake/t/data/site=a/*.parquet"):
        with pytest.raises(InputError, match=f"lake/t is {kind} table.*Export"):
            found(names, pattern)
    assert found(["lake/a.csv"], "lake/**/*.csv") == (["lake/a.csv"], "")


def test_a_folder_called_metadata_makes_no_iceberg_table(found):
    assert found(["in/metadata/pumps.metadata.json", "in/data/1.parquet"], "in")[0] == ["in/data/1.parquet"]


def test_a_link_into_a_table_does_not_hide_it(tmp_path):
    write(tmp_path, dict.fromkeys(ICEBERG, "x"))
    (tmp_path / "in").symlink_to(tmp_path / "lake/t/data")
    with pytest.raises(InputError, match="lake/t is an Iceberg table"):
        expand(tmp_path, "in", ())


def test_a_closed_folder_stops_the_run_unless_a_glob_only_passes_through(tmp_path, monkeypatch):
    write(tmp_path, {"in/a.csv": "x", "in/lost+found/b.csv": "x"})
    contents = Disk.contents

    def guarded(self, folder):
        if "lost" in folder:
            raise PermissionError(13, "Permission denied")
        return contents(self, folder)

    monkeypatch.setattr(Disk, "contents", guarded)
    with collected() as notices:
        assert [file.name for file in expand(tmp_path, "in/**/*.csv", ())] == ["in/a.csv"]
    assert "lost+found/: it was not searched" in notices[0].message
    with pytest.raises(InputError, match="Permission denied"):
        expand(tmp_path, "in", ())


folders = st.lists(st.sampled_from(["a", "b", "ab", ".h"]), max_size=3)
paths = st.builds(lambda steps, file: "/".join([*steps, file]), folders, st.sampled_from(["a.csv", "b.tsv", ".h.csv"]))
steps = st.lists(st.sampled_from(["*", "**", "a", "a*", "?", "[!a]", ".h"]), max_size=3)


@given(st.sets(paths, max_size=8), steps, st.sampled_from(["*.csv", "a.*", "?.?sv", ".*.csv"]))
def test_with_ordinary_names_a_glob_finds_what_pythons_does(names, steps, last):
    pattern = "/".join([*steps, last])
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), dict.fromkeys(names, "x"))
        expected = set(glob.glob(pattern, root_dir=folder, recursive=True))
        assert listing.find(Disk(Path(folder)), pattern).records == expected
    assert listing.matching(names, (*steps, last)) == expected
