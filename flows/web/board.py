"""The board's panel, which stands on top of the report: its forms, the day as of now, and the last job."""

import threading
import time
import tomllib
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import jinja2

from ...schemas.errors import VrpmdError
from ..outputs.documents.view import Row
from ..outputs.documents.web.pages import templates
from ..outputs.documents.wording import Wording
from ..outputs.links import Link, links_of
from ..outputs.store.journal import Journal
from .children import in_a_child
from .jobs import Job, Wish
from .live import WORTH_SAYING_S, Live, live

ASSETS = Path(__file__).parent / "assets"

_templates = templates().overlay(loader=jinja2.FileSystemLoader(ASSETS))


class BusyError(VrpmdError):
    """Somebody else, or a second click, has come between."""


class _Wording(Wording):
    @property
    def labels(self) -> Mapping[str, str]:
        return {**super().labels, **_own_labels(self.language)}


@cache
def _own_labels(language: str) -> dict[str, str]:
    labels = tomllib.loads((ASSETS / "labels.toml").read_text("utf-8"))
    return {key: texts[language] for key, texts in labels.items()}


def rendered(template: str, link: Link | None = None, **content: Any) -> str:
    say = link and _Wording(link.settings.documents.language, link.date, link.settings.zone)
    return _templates.get_template(f"{template}.html.j2").render(say=say, **content)


class Board:
    """One day's, shared by its dispatchers. A restart forgets only a dry run."""

    def __init__(self, link: Link) -> None:
        self._link, self._job = link, None
        self._starting, self._looking = threading.Lock(), threading.Lock()
        self._seen: tuple[object, Live | str] = None, ""

    def panel(self, version: str, vans: list[Row], *, by_name: bool) -> str:
        """`by_name` is for a day whose places are those of a matrix."""
        units = dict.fromkeys(unit for van in vans for unit in van["load"])
        return rendered("panel", self._link, version=version, vans=vans, units=units, by_name=by_name)

    def status(self, version: str) -> str:
        """It is worked out anew for another version, tap or minute, and by one caller at a time."""
        settings, date = self._link.settings, self._link.date
        if self._looking.acquire(blocking=self._seen[0] is None):
            try:
                key = version, Journal(settings.out, date).tags(), time.time() // 60
                if key != self._seen[0]:
                    self._seen = key, _or_why_not(partial(live, settings, date))
            finally:
                self._looking.release()
        day = self._seen[1]
        links = links_of(settings, date, [van.id for van in day.vans]) if isinstance(day, Live) else {}
        return rendered("status", self._link, day=day, links=links, much=WORTH_SAYING_S)

    def job(self, version: str) -> str:
        return rendered("job", self._link, job=self._job, latest=version)

    def try_out(self, wish: Wish | None, version: str) -> None:
        """With no wish, the last job is put away."""
        with self._starting:
            if self._job and self._job.is_running:
                raise BusyError("Another step is still running. Wait for it to end.")
            self._job = wish and Job(self._link, wish, version)

    def publish(self, job_id: str, version: str) -> None:
        with self._starting:
            shown = self._job
            if not (shown and shown.id == job_id and shown.can_be_published):
                raise BusyError("That dry run is no longer the last one, so nothing was published.")
            if shown.base != version:
                raise BusyError(f"{version} was published after that dry run. Try it again first.")
            self._job = Job(self._link, shown.wish, version, shown)


def _or_why_not(look: partial[Live]) -> Live | str:
    try:
        return in_a_child(look)
    except VrpmdError as error:
        return str(error)
