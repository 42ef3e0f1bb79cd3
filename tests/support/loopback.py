"""Keeping the tests, and every process that they start, on this machine, even if the code is wrong."""

import ctypes
import os
import socket
import struct
import sys
import tempfile
from collections.abc import Generator
from contextlib import contextmanager

import pytest

from .servers import unanswered_url

CLONE_NEWNET = 0x40000000
SIOCSIFFLAGS, IFF_UP = 0x8914, 1
THIS_MACHINE = "localhost,127.0.0.1,::1"


def leave_the_network() -> None:
    """Move to a network namespace that has only loopback, where Linux allows it (as root, so in CI).

    Unlike a patch of Python's sockets, this also holds for pyarrow, deltalake and Chromium.
    """
    if sys.platform == "linux" and ctypes.CDLL(None).unshare(CLONE_NEWNET) == 0:
        import fcntl

        with socket.socket() as handle:
            fcntl.ioctl(handle, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))


@contextmanager
def dead_end_defaults() -> Generator[None]:
    """Dummy credentials, and a loopback port that refuses as every default endpoint and as the proxy."""
    with (
        unanswered_url() as dead_end,
        tempfile.TemporaryDirectory() as home,
        pytest.MonkeyPatch.context() as patch,
    ):
        for name in list(os.environ):
            if name.startswith(("AWS_", "PREFECT_")) or name.lower().endswith("_proxy"):
                patch.delenv(name)
        for name, value in {
            "AWS_ENDPOINT_URL": dead_end,
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_EC2_METADATA_SERVICE_ENDPOINT": dead_end,
            "AWS_METADATA_ENDPOINT": dead_end,  # deltalake's name for it
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "http_proxy": dead_end,
            "https_proxy": dead_end,
            "no_proxy": THIS_MACHINE,
            "DO_NOT_TRACK": "1",
            "PREFECT_HOME": home,  # not the user's own, whose profile may hold a login
        }.items():
            patch.setenv(name, value)
        yield
