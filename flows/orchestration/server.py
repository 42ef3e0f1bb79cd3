"""Prefect's command line as a script, for a server whose SQLite transactions wait for each other.

One that reads first and writes later fails if another has written in between. Of twenty requests that come
at once, the server would then answer nearly all with 503, and so again when they are repeated.
"""

import runpy
from typing import Any

from sqlalchemy import Engine, event


def _taking_the_lock_first(statement: str, parameters: Any, **_: Any) -> tuple[str, Any]:
    return "BEGIN IMMEDIATE" if statement == "BEGIN DEFERRED" else statement, parameters


if __name__ == "__main__":
    event.listen(Engine, "before_cursor_execute", _taking_the_lock_first, retval=True, named=True)
    runpy.run_module("prefect", run_name="__main__")
