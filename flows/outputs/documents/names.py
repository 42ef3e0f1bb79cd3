"""File and tab names for vehicle ids, which may hold anything."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import count

_WINDOWS_DEVICES = {"con", "prn", "aux", "nul", *(f"{port}{n}" for port in ("com", "lpt") for n in range(10))}


def safe_names(ids: Iterable[str], *, length: int, reserved: Iterable[str] = ()) -> dict[str, str]:
    """A distinct name for each id, also where case and accents' encoding are ignored.

    An id that is a good name already keeps it.
    """
    stems = {id_: _stem(id_, length) for id_ in ids}
    taken = {_key(name) for name in reserved} | _WINDOWS_DEVICES
    names = {}
    for id_ in sorted(stems, key=lambda id_: (stems[id_] != id_, id_)):
        name, copies = stems[id_], count(2)
        while _key(name) in taken:
            suffix = f"~{next(copies)}"
            name = stems[id_][: length - len(suffix)] + suffix
        taken.add(_key(name))
        names[id_] = name
    return names


def _stem(id_: str, length: int) -> str:
    # Excel counts a character beyond U+FFFF as two, so those go as well.
    plain = re.sub(r"[^\w \-]|[^\x00-\uffff]", "_", unicodedata.normalize("NFC", id_))
    return plain[:length].strip(" -") or "_"


def _key(name: str) -> str:
    return unicodedata.normalize("NFKC", name).upper().casefold()
