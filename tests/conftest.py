import gc
import os
import signal
from contextlib import ExitStack

import pytest
from support.loopback import dead_end_defaults, leave_the_network


def pytest_configure(config):
    gc.set_threshold(200_000)  # as the command does
    leave_the_network()
    defaults = ExitStack()
    defaults.enter_context(dead_end_defaults())
    # Without bytecode each of the many child processes would spend seconds compiling its libraries.
    patch = defaults.enter_context(pytest.MonkeyPatch.context())
    patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    patch.setattr("sys.dont_write_bytecode", False)
    config.add_cleanup(defaults.close)


@pytest.fixture(autouse=True, scope="session")
def _no_settings_from_the_shell():
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("VRPMD_")]:
            patch.delenv(name)
        yield


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_is_heeded():
    """A shell starts background jobs with SIGINT ignored, and their children inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def proxy_variables(monkeypatch):
    """A function that makes the variables given the only ones about proxies."""

    def replace_with(**variables):
        for name in {*os.environ, "NO_PROXY", "no_proxy"}:
            if name.lower().endswith("_proxy"):
                monkeypatch.setenv(name, "")  # so that what the code under test sets is undone too
                monkeypatch.delenv(name)
        for name, value in variables.items():
            monkeypatch.setenv(name, value)

    return replace_with
