import os
import sys

import boto3
import pytest

from tests.pipelines.helpers import free_port, is_open, started, wait_for
from tests.pipelines.warehouse import scratch_schema


@pytest.fixture(scope="module")
def s3_server(tmp_path_factory):
    """The address of a mock of S3, and the file where it logs each request."""
    port, log = free_port(), tmp_path_factory.mktemp("moto") / "requests.log"
    with started([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port], log):
        wait_for(lambda: is_open(port))
        yield f"http://127.0.0.1:{port}", log


@pytest.fixture
def bucket(s3_server, monkeypatch):
    """The empty bucket s3://fleet."""
    endpoint, _ = s3_server
    settings = {"ENDPOINT_URL": endpoint, "ACCESS_KEY_ID": "test", "SECRET_ACCESS_KEY": "test"}
    for name, value in (settings | {"DEFAULT_REGION": "us-east-1", "EC2_METADATA_DISABLED": "true"}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    made = boto3.Session().resource("s3", endpoint_url=endpoint).create_bucket(Bucket="fleet")
    yield made
    made.objects.all().delete()


@pytest.fixture
def database(monkeypatch):
    """A connection to PostgreSQL, in the empty schema that `mirrored` projects publish to."""
    with scratch_schema(monkeypatch) as connection:
        yield connection


@pytest.fixture(scope="session")
def environment(tmp_path_factory):
    """That of a user who has no Prefect server."""
    own = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return own | {"PREFECT_HOME": str(tmp_path_factory.mktemp("prefect")), "NO_PROXY": "127.0.0.1", "DO_NOT_TRACK": "1"}


@pytest.fixture(scope="session")
def configured(environment, tmp_path_factory):
    """The environment of a user who has a Prefect server."""
    port = free_port()
    own = environment | {
        "PREFECT_HOME": str(tmp_path_factory.mktemp("prefect")),
        "PREFECT_API_URL": f"http://127.0.0.1:{port}/api",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    }
    with started(
        [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui"], env=own
    ):
        wait_for(lambda: is_open(port))
        yield own
