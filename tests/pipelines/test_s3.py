import sys

import boto3
import pytest

from relcore import InputError
from tests.pipelines.helpers import ROWS, assert_same_results, free_port, is_open, project, run, started, wait_for


@pytest.fixture
def bucket(monkeypatch):
    port = free_port()
    settings = {"ENDPOINT_URL": f"http://127.0.0.1:{port}", "ACCESS_KEY_ID": "test", "SECRET_ACCESS_KEY": "test"}
    for name, value in (settings | {"DEFAULT_REGION": "us-east-1", "EC2_METADATA_DISABLED": "true"}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with started([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port]):
        wait_for(lambda: is_open(port))
        yield boto3.Session().resource("s3").create_bucket(Bucket="fleet")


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


@pytest.mark.parametrize(
    ("module", "extra", "keys"), [("s3fs", "s3", "records = 's3://a/b'"), ("psycopg", "postgres", "postgres = {}")]
)
def test_a_missing_extra_says_what_to_install(module, extra, keys, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install.*\[{extra}\]"):
        run(project(tmp_path, keys))
