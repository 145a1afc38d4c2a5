"""Objects in S3, through one client that remembers no listings."""

import os
import re
import threading
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipelines.errors import extra
from pipelines.sources.places import Contents, Stamp, tree_of
from relcore.errors import InputError

if TYPE_CHECKING:
    from s3fs import S3FileSystem

S3 = "s3://"
# An object is copied a megabyte at a time, so that its size costs no memory.
_BLOCK_BYTES = 2**20
# The files that AWS's settings are kept in, by the variable that can move each.
_SETTINGS_FILES = {"AWS_SHARED_CREDENTIALS_FILE": "~/.aws/credentials", "AWS_CONFIG_FILE": "~/.aws/config"}
_AMAZONS_ENDPOINT = re.compile(r"https://s3(\.[\w-]+)?\.amazonaws\.com")
# Enough keys to tell what kind of folder holds them.
_GLIMPSED_KEYS = 100
_lock = threading.Lock()

# What S3 answers, as botocore parses it.
Reply = Mapping[str, Any]


def _system() -> "S3FileSystem":
    """A new client costs as much as sixty requests, so a process keeps its own until the AWS settings change."""
    extra("s3fs", "s3")
    variables = tuple((name, os.environ[name]) for name in os.environ if name.startswith("AWS_"))
    written = []
    for variable, default in _SETTINGS_FILES.items():
        with suppress(OSError, RuntimeError):
            written.append(Path(os.environ.get(variable, default)).expanduser().stat().st_mtime_ns)
    with _lock:
        return _connected(os.getpid(), variables, tuple(written))


@lru_cache(maxsize=1)
def _connected(*_settings: object) -> "S3FileSystem":
    system = extra("s3fs", "s3").S3FileSystem(use_listings_cache=False, skip_instance_cache=True)
    system.connect()
    return system


def _split(address: str) -> tuple[str, str]:
    """The bucket, which may be an access point with slashes in its name, and the key."""
    bucket = _system().split_path(address)[0] if address.startswith(S3) else ""
    if not re.fullmatch(r"[\w.:/-]+", bucket):
        raise InputError(f"{address}: name one bucket in full, as in s3://bucket/exports/.")
    return bucket, address.removeprefix(S3 + bucket).removeprefix("/")


def _stamp(size: int, reply: Reply) -> Stamp:
    return Stamp(size, reply.get("ETag", "").strip('"') or str(reply.get("LastModified")))


def stamp(address: str) -> Stamp:
    bucket, key = _split(address)
    system = _system()
    reply = system.call_s3("head_object", Bucket=bucket, Key=key, **system.req_kw)
    return _stamp(reply["ContentLength"], reply)


def fetch(address: str, copy: Path) -> Stamp:
    """Copy an object, and say which content that was. One request gives one version, whoever writes meanwhile."""
    bucket, key = _split(address)
    system = _system()
    from fsspec.asyn import sync

    async def streamed() -> Stamp:
        reply = await system._call_s3("get_object", Bucket=bucket, Key=key, **system.req_kw)
        body = reply["Body"]
        async with body:
            with copy.open("wb") as file:
                while block := await body.read(_BLOCK_BYTES):
                    file.write(block)
        return _stamp(copy.stat().st_size, reply)

    return sync(system.loop, streamed)


def _page(prefix: str, **options: object) -> Reply:
    """One page of the keys that start with this address."""
    bucket, key = _split(prefix)
    system = _system()
    return system.call_s3("list_objects_v2", Bucket=bucket, Prefix=key, **system.req_kw, **options)


def storage_options(folder: str) -> dict[str, str]:
    """Our client's endpoint and credentials, as deltalake takes them, so that both reach the same bucket."""
    system = _system()
    from fsspec.asyn import sync

    headers = _page(folder, MaxKeys=1)["ResponseMetadata"]["HTTPHeaders"]
    options = {"aws_region": headers.get("x-amz-bucket-region") or system.s3.meta.region_name}
    endpoint = system.s3.meta.endpoint_url
    if not _AMAZONS_ENDPOINT.fullmatch(endpoint):
        options |= {"aws_endpoint_url": endpoint, "aws_allow_http": str(endpoint.startswith("http://")).lower()}
    if system.anon:
        return options | {"aws_skip_signature": "true"}
    if credentials := sync(system.loop, system.session.get_credentials):
        keys = sync(system.loop, credentials.get_frozen_credentials)
        options |= {"aws_access_key_id": keys.access_key, "aws_secret_access_key": keys.secret_key}
        if keys.token:
            options["aws_session_token"] = keys.token
    return options


class Bucket:
    """A `Place` in S3.

    The folder where a search starts is listed alone, since a whole lake may lie below it. If it goes down, all the rest
    is listed at once, which takes a request for each thousand objects and not for each folder.
    """

    def __init__(self) -> None:
        self._stamps: dict[str, Stamp] = {}
        self._shallow: dict[str, Contents] = {}
        self._deep: dict[str, defaultdict[str, Contents]] = {}

    def address(self, name: str) -> str:
        return name

    def is_file(self, name: str) -> bool:
        if not _split(name)[1]:
            return False
        try:
            self._stamps[name] = stamp(name)
        # A missing key is "forbidden" to one who may list only a part of the bucket.
        except (FileNotFoundError, PermissionError):
            return False
        return self._stamps[name].bytes > 0 or self.glimpse(f"{name}/") is None

    def glimpse(self, folder: str) -> Collection[str] | None:
        try:
            objects = _page(folder, MaxKeys=_GLIMPSED_KEYS).get("Contents", [])
        except (FileNotFoundError, PermissionError):
            return None
        _, key = _split(folder)
        return [each["Key"].removeprefix(key) for each in objects] or None

    def contents(self, folder: str) -> Contents:
        if folder in self._shallow:
            return self._without_markers(folder, self._shallow[folder])
        root = next((root for root in self._shallow if folder.startswith(root)), None)
        if root is None:
            self._shallow[folder] = self._listed(folder, Delimiter="/")[folder]
            return self.contents(folder)
        if root not in self._deep:
            self._deep[root] = self._listed(root)
        return self._without_markers(folder, self._deep[root][folder])

    def _listed(self, folder: str, **options: object) -> defaultdict[str, Contents]:
        _, key = _split(folder)
        paths = []
        while True:
            page = _page(folder, **options)
            paths += [each["Prefix"].removeprefix(key) for each in page.get("CommonPrefixes", [])]
            for each in page.get("Contents", []):
                paths.append(each["Key"].removeprefix(key))
                self._stamps[folder + paths[-1]] = _stamp(each["Size"], each)
            if not page.get("IsTruncated"):
                return tree_of(folder, paths)
            options["ContinuationToken"] = page["NextContinuationToken"]

    def _without_markers(self, folder: str, contents: Contents) -> Contents:
        """S3 has no folders. Programs stand in for one with an empty object of its name, with or without the slash."""
        namesakes = {name for name in contents.files & contents.folders if not self._stamps[folder + name].bytes}
        return Contents(contents.files - namesakes - {""}, contents.folders)

    def above(self, folder: str) -> Iterator[tuple[str, tuple[str, ...]]]:
        bucket, key = _split(folder)
        steps = key.split("/")[:-1]
        for depth in reversed(range(len(steps))):
            yield "/".join([S3 + bucket, *steps[:depth], ""]), tuple(steps[depth:])

    def listed_stamp(self, name: str) -> Stamp | None:
        if name not in self._stamps:
            self.contents(name.rpartition("/")[0] + "/")
        return self._stamps.get(name)
