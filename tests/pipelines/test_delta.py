"""Delta tables, against the rows that deltalake's own engine finds in them."""

import datetime
import json
import string
import struct
import sys
import uuid
import zlib

import polars as pl
import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake

from pipelines.init import write_draft
from relcore import InputError
from tests.pipelines.helpers import ROWS, assert_same_results, project, run, write

Z85 = string.digits + string.ascii_lowercase + string.ascii_uppercase + ".-:+=^!/*?&<>()[]{}@%$#"
ROARING_ARRAY_MAGIC, ROARING_COOKIE = 1681511377, 12346


def rows(start, count=25, **columns):
    times = [300.0 + start + index for index in range(count)]
    return pa.table({"component_type": ["pump"] * count, "status": ["failed"] * count, "time": times} | columns)


def assert_read_as_deltalake_does(folder, pattern="table", keys="", table=None):
    table = table or DeltaTable(folder / "table")
    found = run(project(folder, f"records = '{pattern}'\n{keys}", {}))
    current = pl.from_arrow(pa.table(table.scan()))
    run(project(folder / "export", f"records = 'all.parquet'\n{keys}", {"all.parquet": current}))
    assert_same_results(folder / "results", folder / "export/results")
    assert {entry["delta_version"] for entry in found.manifest["inputs"][1:]} == {table.version()}
    return found


def actions(table, kind):
    lines = [line for log in sorted(table.glob("_delta_log/*.json")) for line in log.read_text().splitlines()]
    return [action[kind] for action in map(json.loads, lines) if kind in action]


def commit(table, *new):
    version = len(list(table.glob("_delta_log/*.json")))
    (table / f"_delta_log/{version:020}.json").write_text("\n".join(map(json.dumps, new)))


def z85(data):
    words = struct.unpack(f">{len(data) // 4}I", data)
    return "".join(Z85[word // 85**power % 85] for word in words for power in (4, 3, 2, 1, 0))


def delete_by_vector(table, added, indices):
    """deltalake writes no deletion vectors, so this does, in the format of Delta's protocol. It returns the new entry."""
    bitmap = struct.pack(f"<IIHHI{len(indices)}H", ROARING_COOKIE, 1, 0, len(indices) - 1, 16, *indices)
    data = struct.pack("<IQI", ROARING_ARRAY_MAGIC, 1, 0) + bitmap
    name = uuid.uuid5(uuid.NAMESPACE_OID, str(indices))
    framed = b"\1" + struct.pack(">I", len(data)) + data + struct.pack(">I", zlib.crc32(data))
    (table / f"deletion_vector_{name}.bin").write_bytes(framed)
    vector = {"storageType": "u", "pathOrInlineDv": z85(name.bytes), "offset": 1, "sizeInBytes": len(data)}
    again = added | {"deletionVector": vector | {"cardinality": len(indices)}}
    commit(table, {"remove": added | {"deletionTimestamp": 1}}, {"add": again})
    return again


@pytest.fixture
def compacted(tmp_path):
    for start in range(0, 100, 25):
        write_deltalake(tmp_path / "table", rows(start), mode="append")
    DeltaTable(tmp_path / "table").optimize.compact()
    DeltaTable(tmp_path / "table").update(predicate="time < 350", updates={"status": "'running'"})
    return tmp_path / "table"


@pytest.mark.parametrize("pattern", ["table", "table/*.parquet", "table/*", "t*", "**/part-*.parquet", "."])
def test_files_that_the_log_has_removed_do_not_count(pattern, compacted, tmp_path):
    found = assert_read_as_deltalake_does(tmp_path, pattern)
    assert found.manifest["types"]["pump"]["rows"] == {"failed": 50, "running": 50}
    assert not [warning for warning in found.manifest["warnings"] if "table" in warning]


@pytest.mark.parametrize("place", ["disk", "s3"])
def test_a_refresh_reads_only_new_files_and_loses_deleted_rows(place, tmp_path, request):
    address, options = str(tmp_path / "my table"), None
    if place == "s3":
        request.getfixturevalue("bucket")
        endpoint, _ = request.getfixturevalue("s3_server")
        address, options = "s3://fleet/lake/my table", {"aws_endpoint_url": endpoint, "aws_allow_http": "true"}

    def append(start, site):
        data = rows(start, site=[site] * 25)
        write_deltalake(address, data, mode="append", partition_by=["site"], storage_options=options)

    def refresh(pattern=address):
        table = DeltaTable(address, storage_options=options)
        manifest = assert_read_as_deltalake_does(tmp_path, pattern, "by = 'site'", table).manifest
        return manifest["counts"]["used"], manifest["reused"]["files"]

    append(0, "a b")
    append(25, "c")
    assert refresh() == (50, 0)
    append(50, "c")
    assert refresh() == (75, 2)
    DeltaTable(address, storage_options=options).delete("time < 310")
    DeltaTable(address, storage_options=options).create_checkpoint()
    assert refresh() == (65, 2)
    assert refresh(f"{address}/*/*.parquet") == (65, 3)
    assert run(project(tmp_path, f"records = '{address}/site=a%20b'", {})).manifest["counts"]["used"] == 15


@pytest.mark.parametrize("mapping", ["none", "name"])
def test_partition_values_come_from_the_log(mapping, tmp_path):
    sites = ["a b/c%20é=", None, "x", "007"]
    data = rows(0, 4, site=sites, line=[1, 2, None, 4], day=[datetime.date(2024, 3, 4)] * 4)
    settings = {"delta.columnMapping.mode": mapping}
    write_deltalake(tmp_path / "table", data, partition_by=["site", "line", "day", "time"], configuration=settings)
    found = assert_read_as_deltalake_does(tmp_path, keys="by = ['site', 'line', 'day']")
    assert set(found.tables["statistics"]["site"]) == set(sites)
    assert not [warning for warning in found.manifest["warnings"] if "identical" in warning]


def test_columns_that_were_renamed_or_dropped_go_by_the_log(tmp_path):
    table = tmp_path / "table"
    data = rows(0, 2, hours=[7.0, 9.0], plant=["a", "b"])
    write_deltalake(table, data, partition_by=["plant"], configuration={"delta.columnMapping.mode": "name"})
    assert_read_as_deltalake_does(tmp_path)
    (metadata,) = actions(table, "metaData")
    schema = json.loads(metadata["schemaString"])
    kind, status, _, hours, plant = schema["fields"]
    schema["fields"] = [kind, status, hours | {"name": "time"}, plant | {"name": "site"}]
    commit(table, {"metaData": metadata | {"schemaString": json.dumps(schema), "partitionColumns": ["site"]}})
    found = assert_read_as_deltalake_does(tmp_path, keys="by = 'site'")
    assert [(row[0], row[-1]) for row in found.tables["statistics"].rows()] == [("a", 7), ("b", 9)]


def test_a_column_that_was_added_later_is_empty_in_older_files(tmp_path):
    write_deltalake(tmp_path / "table", rows(0))
    later = rows(25, site=["a"] * 25, entry=[10.0] * 25)
    write_deltalake(tmp_path / "table", later, mode="append", schema_mode="merge")
    found = assert_read_as_deltalake_does(tmp_path, keys="by = 'site'")
    assert found.tables["statistics"].select("site", "units").rows() == [("a", 25), (None, 25)]


def test_deletion_vectors_are_applied_and_a_new_one_has_its_file_read_again(tmp_path):
    table = tmp_path / "my table"
    settings = {"delta.enableDeletionVectors": "true"}
    write_deltalake(table, rows(0, 50, site=["a b%", "c"] * 25), partition_by=["site"], configuration=settings)
    added = min(actions(table, "add"), key=lambda action: action["path"])
    for indices in ([0, 3, 8], [0, 3, 8, 24], list(range(25))):
        added = delete_by_vector(table, added, indices)
        manifest = assert_read_as_deltalake_does(tmp_path, table.name, table=DeltaTable(table)).manifest
        assert manifest["counts"]["used"] == 50 - len(indices)
    assert manifest["reused"]["files"] == 1
    for vector in table.glob("*.bin"):
        vector.write_bytes(b"\1 damaged")
    with pytest.raises(InputError, match="the Delta table my table"):
        run(tmp_path / "project.toml")


def refusal(folder, keys="records = 'table'"):
    with pytest.raises(InputError) as caught:
        run(project(folder, keys, {}))
    return str(caught.value)


def test_a_glob_that_splits_a_partition_is_refused(compacted, tmp_path):
    stale = actions(compacted, "add")[0]["path"]
    assert "0 of the 1 files" in refusal(tmp_path, f"records = 'table/{stale[:-3]}*'")
    write_deltalake(compacted, rows(100), mode="append")
    newest = actions(compacted, "add")[-1]["path"]
    assert "Name the table's folder, 'table'" in refusal(tmp_path, f"records = 'table/{newest[:-3]}*'")


def test_a_glob_does_not_lose_a_partition_whose_files_were_given_other_names(tmp_path):
    for start, site in enumerate("aab"):
        write_deltalake(tmp_path / "table", rows(start, site=[site] * 25), mode="append", partition_by=["site"])
    keys = "records = 'table/*/*.snappy.parquet'"
    assert run(project(tmp_path, keys, {})).manifest["counts"]["used"] == 75
    DeltaTable(tmp_path / "table").optimize.compact()
    assert "1 of the 2 files" in refusal(tmp_path, keys)
    assert run(project(tmp_path, "records = 'table/site=a/*.parquet'", {})).manifest["counts"]["used"] == 50


def test_a_glob_cannot_choose_among_folders_with_random_names(tmp_path):
    settings = {"delta.columnMapping.mode": "name"}
    data = rows(0, site=list(map(str, range(25))))
    write_deltalake(tmp_path / "table", data, partition_by=["site"], configuration=settings)
    folder = actions(tmp_path / "table", "add")[0]["path"].partition("/")[0]
    assert "not by their partitions" in refusal(tmp_path, f"records = 'table/{folder}'")


@pytest.mark.parametrize("feature", ["catalogManaged", "teleportation"])
def test_an_unknown_reader_feature_is_refused_by_name(feature, compacted, tmp_path):
    features = {"readerFeatures": [feature], "writerFeatures": [feature]}
    commit(compacted, {"protocol": {"minReaderVersion": 3, "minWriterVersion": 7} | features})
    assert feature.lower() in refusal(tmp_path).lower().replace("-", "")


def test_column_mapping_by_id_is_refused(tmp_path):
    write_deltalake(tmp_path / "table", rows(0), configuration={"delta.columnMapping.mode": "id"})
    assert "column mapping by id" in refusal(tmp_path)


def test_a_shallow_clone_is_refused(compacted, tmp_path):
    added = actions(compacted, "add")[0]
    commit(compacted, {"add": added | {"path": (compacted / added["path"]).as_uri()}})
    assert "shallow clone" in refusal(tmp_path)


def test_a_table_that_is_damaged_or_empty_says_so(compacted, tmp_path):
    newest = actions(compacted, "add")[-1]
    (compacted / newest["path"]).unlink()
    assert f"{newest['path']}: it cannot be read" in refusal(tmp_path)
    commit(compacted, {"remove": newest})
    assert "has no rows" in refusal(tmp_path)
    (compacted / f"_delta_log/{2:020}.json").write_text("{ not JSON")
    assert "the Delta table table: its log cannot be read" in refusal(tmp_path)
    (compacted / f"_delta_log/{2:020}.json").unlink()
    assert "the Delta table table: its log cannot be read" in refusal(tmp_path)


def test_without_the_extra_a_table_is_refused_and_sheets_beside_it_are_still_read(compacted, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "deltalake", None)
    assert "the Delta table table: this needs the delta extra" in refusal(tmp_path, "records = 'table/*.parquet'")
    write(tmp_path, {"a.csv": ROWS, "table/b.csv": ROWS})
    assert run(project(tmp_path, "records = '**/*.csv'", {})).manifest["counts"]["used"] == 6


@pytest.mark.parametrize("key", ["tests", "horizons = [10]\nassets"])
def test_a_table_is_refused_where_one_file_is_needed(key, compacted, tmp_path):
    assert "table is a Delta table, and one file is needed" in refusal(tmp_path, f"records = 'table'\n{key} = 'table'")


def test_a_project_is_drafted_through_the_log(tmp_path):
    settings = {"delta.columnMapping.mode": "name"}
    write_deltalake(tmp_path / "table", rows(0), partition_by=["component_type"], configuration=settings)
    DeltaTable(tmp_path / "table").delete("time < 305")
    assert write_draft(tmp_path / "new", [str(tmp_path / "table")]).fault is None
    assert run(tmp_path / "new/project.toml").manifest["counts"]["used"] == 20
