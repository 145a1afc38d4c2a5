import re
import sys
import tracemalloc

import pytest
import s3fs

from pipelines.ingest import single_files
from pipelines.scheduling.conductor import LocalConductor
from pipelines.sources import files, s3
from relcore import InputError
from tests.pipelines.helpers import ROWS, assert_same_results, manifest, project, run


def test_records_in_s3_equal_those_on_disk_and_are_read_only_when_changed(bucket, tmp_path):
    files = {"records/site=a/1.csv": ROWS, "records/site=b/2.csv": ROWS.replace("524", "7")}
    for name, content in (files | {"records/_SUCCESS": ""}).items():
        bucket.put_object(Key=name, Body=content.encode())
    run(project(tmp_path / "disk", "records = 'records'\nby = 'site'", files))
    for pattern in ("s3://fleet/records/**/*.csv", "s3://fleet/records/"):
        found = run(path := project(tmp_path, f"records = '{pattern}'\nby = 'site'", {}))
        assert_same_results(tmp_path / "results", tmp_path / "disk/results")
    assert found.manifest["reused"]["files"] == 2
    bucket.put_object(Key="records/site=a/1.csv", Body=ROWS.replace("524", "111").encode())
    assert run(path).manifest["reused"]["files"] == 1
    for missing in ("s3://fleet/nothing", "s3://no-bucket/x"):
        with pytest.raises(InputError, match=missing):
            run(project(tmp_path, f"records = '{missing}'", {}))


def test_a_run_has_one_client_and_an_unchanged_set_costs_only_its_listing(bucket, s3_server, tmp_path, monkeypatch):
    for day in range(30):
        bucket.put_object(Key=f"in/day={day}/a.csv", Body=ROWS.replace("524", str(day)).encode())
    clients, connect = [], s3fs.S3FileSystem
    monkeypatch.setattr(s3fs, "S3FileSystem", lambda **options: clients.append(options) or connect(**options))
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "rotated")
    _, log = s3_server

    def requests(path):
        start = len(log.read_text())
        run(path)
        return re.findall(r"(?:GET|HEAD) (/\S*)", log.read_text()[start:])

    path = project(tmp_path, "records = 's3://fleet/in/*/a.csv'", {})
    first, second = requests(path), requests(path)
    assert len(clients) == 1
    assert sum(bool(re.search(r"\d/a.csv", url)) for url in first) == 30
    assert len(second) == len(first) - 30 < 10
    bucket.put_object(Key="in/day=30/a.csv", Body=ROWS.encode())
    bucket.Object("in/day=0/a.csv").delete()
    assert len(requests(path)) == len(second) + 1
    assert manifest(tmp_path / "results")["reused"]["files"] == 29


def test_a_listing_goes_on_past_its_first_page(bucket, tmp_path, monkeypatch):
    names = [f"in/{folder}{index}.csv" for folder in ("", "a/", "b/") for index in range(3)]
    for name in names:
        bucket.put_object(Key=name, Body=b"x")
    page = s3._page
    monkeypatch.setattr(s3, "_page", lambda prefix, **options: page(prefix, **options | {"MaxKeys": 2}))
    assert [file.name for file in files.expand(tmp_path, "s3://fleet/in", ())] == [f"s3://fleet/{x}" for x in names]


def test_an_object_that_is_replaced_after_the_listing_is_stamped_as_it_was_read(bucket, tmp_path):
    bucket.put_object(Key="in/a.csv", Body=b"old")
    (file,) = files.expand(tmp_path, "s3://fleet/in", ())
    bucket.put_object(Key="in/a.csv", Body=b"new")
    content, version = file.read(lambda path: path.read_bytes())
    (now,) = files.expand(tmp_path, "s3://fleet/in", ())
    assert content == b"new" and version.stamp == now.stamp() != file.stamp()


def test_a_large_object_is_never_held_in_memory(bucket, tmp_path):
    size = 32 * 2**20
    bucket.put_object(Key="large", Body=bytes(size))
    (file,) = files.expand(tmp_path, "s3://fleet/large", ())
    tracemalloc.start()
    try:
        assert file.version().bytes == size
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < size / 3


@pytest.mark.parametrize(("limit", "side_by_side"), [(len(ROWS), False), (len(ROWS) + 1, True)])
def test_only_small_objects_are_read_side_by_side(limit, side_by_side, bucket, tmp_path, monkeypatch):
    bucket.put_object(Key="in/a.csv", Body=ROWS.encode())
    asked = {}

    def over_files(self, function, jobs, *, small):
        asked[function] = small
        return map(function, jobs)

    monkeypatch.setattr(single_files, "_SMALL_FILE_BYTES", limit)
    monkeypatch.setattr(LocalConductor, "over_files", over_files)
    run(project(tmp_path, "records = 's3://fleet/in'", {}))
    assert asked[single_files.reduce_file] == side_by_side


def test_a_wildcard_cannot_stand_for_a_bucket(bucket, tmp_path):
    with pytest.raises(InputError, match="name one bucket in full"):
        files.expand(tmp_path, "s3://fl*/a.csv", ())


@pytest.mark.parametrize(
    ("module", "extra", "keys"), [("s3fs", "s3", "records = 's3://a/b'"), ("psycopg", "postgres", "postgres = {}")]
)
def test_a_missing_extra_says_what_to_install(module, extra, keys, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install.*\[{extra}\]"):
        run(project(tmp_path, keys))
