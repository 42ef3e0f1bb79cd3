"""Versions on S3-compatible storage, which has no lock or rename: conditional writes stand in for both."""

import os
import threading
import time
import uuid
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from mimetypes import guess_type
from typing import Any
from urllib.parse import urlsplit

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError, HTTPClientError, SSLError
from botocore.exceptions import ConnectionError as NoConnectionError

from ....schemas.errors import InputError, VrpmdError
from ...common.buckets import BucketUri
from ...common.environment import is_this_machine
from ...common.failures import UnavailableError

LOST_RACE = {"PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey"}
UPLOADS_AT_ONCE = 8
APPEND_TRIES = 10
CLAIM = b"claimed\n"
LEASE_S = 30  # a lock that is not renewed for this long has lost its run


class S3Storage:
    """Takes AWS's usual variables and files, and pyarrow's `?endpoint_override=…&scheme=…&region=…`."""

    def __init__(self, uri: BucketUri) -> None:
        if uri.credentials:
            raise InputError(
                "Keep credentials out of --out: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
            )
        self._bucket, self._prefix = uri.bucket, f"{uri.key}/".lstrip("/")
        self._quotes_tags: bool | None = None  # not known before the first probe
        self.keeps_removed_files = False
        with self._explained():
            variables = frozenset(item for item in os.environ.items() if item[0].startswith("AWS_"))
            self._s3 = _client(uri.endpoint, uri.options.get("region"), variables)

    def location(self, key: str) -> str:
        return f"s3://{self._bucket}/{self._prefix}{key}".rstrip("/")

    def folders(self, key: str) -> list[str]:
        with self._explained():
            return [
                entry["Prefix"].split("/")[-2] for entry in self._list(key, "CommonPrefixes", Delimiter="/")
            ]

    def files(self, folder: str) -> dict[str, str]:
        with self._explained():
            start = len(f"{self._prefix}{folder}/")
            return {entry["Key"][start:]: entry.get("ETag", "") for entry in self._list(folder, "Contents")}

    def read(self, key: str) -> bytes | None:
        with self._explained():
            return self._get(key)[0]

    @contextmanager
    def lock(self, key: str, waiting: Callable[[], object]) -> Generator[None]:
        """A lease: an object that its holder keeps changing, and empties at the end. No clocks need agree."""
        key, me, ended = f".turns/{key}", uuid.uuid4().hex.encode(), threading.Event()

        def keep(content: bytes) -> None:
            with suppress(VrpmdError), self._explained():  # at worst the lease runs out
                if (held := self.read(key) or b"").startswith(me):
                    self.swap(key, held, content)

        def renew() -> None:
            while not ended.wait(LEASE_S / 6):
                keep(me + uuid.uuid4().hex.encode())

        seen, since = None, 0.0
        with self._explained():
            while (held := self.read(key)) != me:
                if held != seen:
                    seen, since = held, time.monotonic()
                if held and time.monotonic() - since < LEASE_S:
                    waiting()
                    time.sleep(LEASE_S / 30)
                else:
                    self.swap(key, held, me)
        (renewing := threading.Thread(target=renew, daemon=True)).start()
        try:
            yield
        finally:
            ended.set()
            renewing.join()
            keep(b"")

    def publishing(self, day: str) -> AbstractContextManager[None]:
        return self._explained()

    def claim(self, folder: str) -> bool:
        """Claims are never given back, so no run can write among the remains of a killed one."""
        day, version = folder.split("/")
        marker = f"{day}/.claims/{version}"
        if not self._put_if(marker, CLAIM, IfNoneMatch="*"):
            return False
        if self._quotes_tags is None:
            self._probe(marker)
        return True

    def write(self, folder: str, files: Mapping[str, bytes], earlier: Sequence[str]) -> None:
        *others, last = files
        with ThreadPoolExecutor(UPLOADS_AT_ONCE) as pool:
            list(pool.map(lambda name: self._put(f"{folder}/{name}", files[name]), others))
        self._put(f"{folder}/{last}", files[last])

    def remove(self, key: str) -> None:
        answer = self._s3.delete_object(Bucket=self._bucket, Key=self._prefix + key)
        self.keeps_removed_files |= bool(answer.get("DeleteMarker"))

    def append(self, key: str, content: bytes) -> None:
        with self._explained():
            for _ in range(APPEND_TRIES):
                if self.swap(key, old := self.read(key), (old or b"") + content):
                    return
        raise UnavailableError(f"{self.location(key)} keeps changing.")

    def swap(self, key: str, old: bytes | None, new: bytes) -> bool:
        content, tag = self._get(key)
        if content != old:
            return False
        if not tag:
            return self._put_if(key, new, IfNoneMatch="*")
        if self._quotes_tags is None:
            self._put(marker := f"{key.partition('/')[0]}/.claims/{uuid.uuid4().hex}", CLAIM)
            self._probe(marker)
            with suppress(ClientError):  # the right to delete is not otherwise needed for publishing
                self.remove(marker)
        return self._put_if(key, new, IfMatch=_as_matched(tag, self._quotes_tags))

    def _probe(self, marker: str) -> None:
        """Learn, on an object of this run's, whether the server takes a right ETag and refuses a wrong one.

        The standard puts an ETag in quotes, but stores built on Ceph may accept only the bare one.
        """
        tag = self._get(marker)[1]
        for quotes in (True, False):
            if self._put_if(marker, CLAIM, IfMatch=_as_matched(tag, quotes)):
                break
        else:
            raise self._unfit("refuses If-Match with the right ETag, so no plan could follow another")
        wrong = _as_matched("0" * 32, quotes)
        if self._put_if(marker, CLAIM, IfNoneMatch="*") or self._put_if(marker, CLAIM, IfMatch=wrong):
            raise self._unfit(
                "ignores conditional writes (If-None-Match, If-Match), so two runs could overwrite each other"
            )
        self._quotes_tags = quotes

    def _unfit(self, fault: str) -> VrpmdError:
        return VrpmdError(
            f"The server of {self.location('')} {fault}. Nothing was published. Upgrade it, or use a folder."
        )

    def _list(self, key: str, field: str, **options: str) -> list[dict[str, Any]]:
        prefix = f"{self._prefix}{key}/" if key else self._prefix
        pages = self._s3.get_paginator("list_objects_v2").paginate(
            Bucket=self._bucket, Prefix=prefix, **options
        )
        return [entry for page in pages for entry in page.get(field, [])]

    def _get(self, key: str) -> tuple[bytes | None, str]:
        try:
            answer = self._s3.get_object(Bucket=self._bucket, Key=self._prefix + key)
        except self._s3.exceptions.NoSuchKey:
            return None, ""
        return answer["Body"].read(), answer["ETag"]

    def _put(self, key: str, content: bytes, **condition: str) -> None:
        kind = guess_type(key)[0] or "application/octet-stream"
        self._s3.put_object(
            Bucket=self._bucket, Key=self._prefix + key, Body=content, ContentType=kind, **condition
        )

    def _put_if(self, key: str, content: bytes, **condition: str) -> bool:
        try:
            self._put(key, content, **condition)
        except ClientError as error:
            if error.response.get("Error", {}).get("Code") in LOST_RACE:
                return False
            raise
        return True

    @contextmanager
    def _explained(self) -> Generator[None]:
        try:
            yield
        except (BotoCoreError, ClientError) as error:
            raise (UnavailableError if _may_pass(error) else VrpmdError)(
                f"Cannot use {self.location('')}: {error}. "
                "Check the bucket, AWS_ENDPOINT_URL and the credentials."
            ) from None


def _as_matched(tag: str, quotes: bool | None) -> str:
    bare = tag.removeprefix("W/").strip('"')  # a proxy that compresses makes a tag weak
    return f'"{bare}"' if quotes else bare


def _may_pass(error: Exception) -> bool:
    if isinstance(error, ClientError):
        return error.response.get("ResponseMetadata", {}).get("HTTPStatusCode") in (429, 500, 502, 503, 504)
    return isinstance(error, NoConnectionError | HTTPClientError) and not isinstance(error, SSLError)


@cache
def _client(endpoint: str | None, region: str | None, variables: frozenset[tuple[str, str]]) -> Any:
    """A client is slow to make and safe to share. boto3 reads `variables` itself; here they are a key."""
    # Many compatible stores reject, or store as content, the checksum trailers that boto3 adds by default.
    checksums: dict[str, Any] = {
        option: os.getenv(f"AWS_{option.upper()}") or "when_required"
        for option in ("request_checksum_calculation", "response_checksum_validation")
    }
    proxies = {} if is_this_machine(urlsplit(endpoint or "").hostname) else None
    config = Config(connect_timeout=10, proxies=proxies, retries={"mode": "standard"}, **checksums)
    return boto3.Session().client("s3", endpoint_url=endpoint, region_name=region, config=config)
