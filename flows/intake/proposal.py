"""Writing the way that a day's columns were read into the settings file."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import InlineTable

from ...schemas.columns import MATRIX, TRAFFIC
from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ...schemas.text import decode_naming_encoding
from .cells.words import squeezed
from .grid.grid import TableRequest
from .reading import read_required_table
from .steps import RawDay
from .tables.evidence import may_come_to_matter


@dataclass
class Proposal:
    columns: dict[str, dict[str, str | list[str]]] = field(default_factory=dict)  # by table
    carry: list[str] = field(default_factory=list)
    unsure: dict[str, list[str]] = field(default_factory=dict)  # by table: lines for the user to settle


def propose(raw: RawDay, settings: Settings) -> Proposal:
    """For a day that `validate_tables` has been through.

    Usual names are written down too, so that a header that one day goes missing is noticed.
    """
    tables = [columns for columns in (raw.orders, raw.fleet) if columns is not None] + [
        read_required_table(location, TableRequest(table, settings, raw.date))
        for table, location in ((MATRIX, settings.matrix), (TRAFFIC, settings.traffic))
        if location
    ]
    proposal = Proposal()
    for columns in tables:
        table, sure, unsure = columns.request.table.name, {}, []
        for column in columns.given:
            if columns.position(column) in columns.derived or columns.position(column) in columns.suspects:
                continue
            headers = list(columns.each(column))
            hows = {columns.matches[position].how for position in columns.positions(column)}
            if columns.is_a_guess(column):
                unsure.append(f'{_entry(column, headers[0])}  # a guess, in use; give "" if it is wrong')
            elif not hows <= {"name", "setting"}:
                sure[column] = headers if len(headers) > 1 else headers[0]
        for position, header in columns.unread().items():
            if column := columns.suspects.get(position):
                unsure.append(f"{_entry(column, header)}  # not in use; if it is not that, carry it")
            elif position in columns.suspects or may_come_to_matter(header):
                unsure.append(f"{_quoted(header)} may matter. If it does not, carry it.")
            elif header not in proposal.carry:
                proposal.carry.append(header)

        proposal.columns[table], proposal.unsure[table] = sure, unsure
    # `carry` speaks for every table, so a header that one of them leaves open is carried for none.
    left_open = {squeezed(each.shown(position)) for each in tables for position in each.suspects}
    proposal.carry = [header for header in proposal.carry if squeezed(header) not in left_open]
    return proposal


def write_proposal(proposal: Proposal, file: Path, site: str = "") -> None:
    """Under the site's own section, if it has one. The file's values, comments and line ends stay."""
    try:
        old = decode_naming_encoding(file.read_bytes(), str(file))[0] if file.exists() else ""
        new = _with(proposal, old.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " "), site)
        aside = (file := file.resolve()).with_name(f".{file.name}.new")
        aside.write_text(new, encoding="utf-8", newline="\r\n" if "\r\n" in old else "\n")
        if file.exists():
            aside.chmod(file.stat().st_mode)
        aside.replace(file)
    except OSError as error:
        raise InputError(f"Cannot write the settings file {file}: {error.strerror}.") from None


def _with(proposal: Proposal, text: str, site: str) -> str:
    document = tomlkit.parse(text)
    own = _section(document["sites"], site) if "sites" in document else document
    if proposal.carry:
        intake = _section(own, "intake")
        listed, carry = intake.get("carry", document.get("intake", {}).get("carry", [])), tomlkit.array()
        if isinstance(listed, list) and listed and "carry" in intake:
            intake["carry"].extend(proposal.carry)
        else:
            carry.extend([*(listed if isinstance(listed, list) else [listed]), *proposal.carry])
            intake["carry"] = carry.multiline(True)
    for table, sure in proposal.columns.items():
        unsure = [line for line in proposal.unsure[table] if line not in text]
        if sure or unsure:
            section = _section(_section(own, "columns", only_sections=True), table)
            section.update(sure)
            for line in unsure:
                section.add(tomlkit.comment(line))
    return tomlkit.dumps(document)


def _section(parent: Any, name: str, *, only_sections: bool = False) -> Any:
    """A table that can take comments, which an inline one cannot."""
    if name not in parent:
        parent[name] = tomlkit.table(is_super_table=only_sections)
    elif isinstance(parent[name], InlineTable):
        values, table = parent.pop(name).unwrap(), tomlkit.table()
        table.update(values)
        parent[name] = table
    return parent[name]


def _entry(column: str, header: str) -> str:
    return f"{tomlkit.key(column).as_string()} = {_quoted(header)}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
