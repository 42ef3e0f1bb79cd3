"""Which entries of an address book an address means. Where there is doubt, the answer is none."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .locality import Locality
from .parsing import ParsedAddress, Reading, parse
from .phrases import NO_LINES, Lines, PhraseIndex, lines_of, loose, phrase_hash
from .spelling import ABBREVIABLE, folded, same_name, skeleton, spellings, words_of

_FEW = 12  # entries, which are quicker to parse than to narrow down


@dataclass(frozen=True)
class Matches:
    """The entries that fit equally well. They may lie at different points."""

    lines: list[int] = field(default_factory=list)
    is_another_flat: bool = False  # the building is right, but what the entry says of its door may not be
    are_more: bool = False  # it fits several towns, and the search stopped there


@dataclass(frozen=True)
class _Entry:
    line: int
    address: ParsedAddress
    reading: Reading


@dataclass(frozen=True)
class _Candidate:
    """A reading of an address, and the entries that fit it."""

    address: ParsedAddress
    reading: Reading
    entries: list[_Entry]
    are_more: bool

    @property
    def has_other_accents(self) -> bool:
        return not same_name(self.reading.street, self.entries[0].reading.street, exact_accents=True)

    @property
    def unconfirmed_postcodes(self) -> frozenset[str]:
        """Those of an address that names no town, if the entry has a town and no postcode."""
        own, entry = self.reading.locality, self.entries[0].reading.locality
        return own.postcodes if entry.names and not (own.names or entry.postcodes) else frozenset()


class AddressMatcher:
    def __init__(self, addresses: pa.ChunkedArray, is_from_a_map: NDArray[np.bool_] | None = None) -> None:
        self._is_from_a_map = np.zeros(len(addresses), bool) if is_from_a_map is None else is_from_a_map
        self.index = PhraseIndex(addresses)
        self._addresses = addresses.combine_chunks()
        self._entry = cache(self._parsed_entry)

    def text(self, line: int) -> str:
        return self._addresses[line].as_py() or ""

    def match(self, texts: Iterable[str]) -> dict[str, Matches]:
        """An entry with the very words of the address wins, so that a user can always settle a doubt.

        A map's entry never wins so: that it names no town is only a gap in the map.
        """
        texts = list(dict.fromkeys(texts))
        fits = {} if self._is_from_a_map.all() else self._word_for_word(texts)
        candidates = self._candidates([text for text in texts if text not in fits])
        evidence = self.index.holding(
            (each for candidate in candidates.values() for each in _phrases_against(candidate)),
            exact_accents=True,
        )
        for text, candidate in candidates.items():
            if not self._is_contradicted(candidate, lines_of(_phrases_against(candidate), evidence)):
                fits[text] = _by_flat(candidate)
        return {text: fits.get(text, Matches()) for text in texts}

    def _word_for_word(self, texts: Sequence[str]) -> dict[str, Matches]:
        hashes = {text: phrase_hash("".join(map(loose, words_of(folded(text))))) for text in texts}
        alike, fits = self.index.equal_to(set(hashes.values()) - {0}), {}
        for text, key in hashes.items():
            own = (line for line in alike.get(key, NO_LINES).tolist() if not self._is_from_a_map[line])
            lines = [line for line in own if _is_verbatim(text, self.text(line))]
            if lines:
                fits[text] = Matches(lines)
        return fits

    def _candidates(self, texts: Sequence[str]) -> dict[str, _Candidate]:
        addresses = {text: parse(text) for text in texts}
        phrases = {
            text: [
                (reading, _phrases(address, reading))
                for reading in (*address.readings(), *address.shortened_readings())
                if reading.street
            ]
            for text, address in addresses.items()
        }
        found = self.index.holding(key for each in phrases.values() for _, keys in each for key in keys)
        candidates = {}
        for text, readings in phrases.items():
            for reading, keys in readings:
                if candidate := self._fitting(addresses[text], reading, lines_of(keys, found)):
                    candidates[text] = candidate
                    break
        return candidates

    def _fitting(self, address: ParsedAddress, reading: Reading, lines: Lines) -> _Candidate | None:
        has_digits = address.number or address.plot or any(word[0].isdigit() for word in reading.street)
        if len(lines) > _FEW and not has_digits:
            lines = lines[~self.index.have_a_short_number(lines)]
        entries: list[_Entry] = []
        are_more, locality = False, reading.locality
        for entry in map(self._entry, self._narrowed(lines, locality)):
            # With another name in front, it may be another estate's street of that name.
            is_anothers = reading.is_shortened and address.in_front and entry.address.in_front
            if address.is_the_house_of(entry.address) and _fits(reading, entry.reading) and not is_anothers:
                entries.append(entry)
                if are_more := len(entries) > _FEW and _are_apart(entries[0], entry):
                    break
        exact = [
            each for each in entries if same_name(reading.street, each.reading.street, exact_accents=True)
        ]
        entries = exact or entries
        entries = _by_postcode(entries, locality.postcodes)
        return _Candidate(address, reading, entries, are_more) if entries else None

    def _narrowed(self, lines: Lines, locality: Locality) -> list[int]:
        """Of many lines, those that have the locality's postcode or all the words of its towns."""
        words = [word for word in locality.words if word not in ABBREVIABLE]
        postcodes = [
            each.zfill(width) for each in locality.postcodes if each.isdigit() for width in (0, 5, 8)
        ]
        postcodes += [each[:5] for each in postcodes if len(each) == 8]  # a CEP is two words
        if len(lines) > _FEW and (words or postcodes):
            have = self.index.have(lines, words + postcodes)
            in_the_town = have[:, : len(words)].all(axis=1) & bool(words)
            lines = lines[in_the_town | have[:, len(words) :].any(axis=1)]
        return lines.tolist()

    def _is_contradicted(self, candidate: _Candidate, lines: Lines) -> bool:
        """Whether the book has a street spelled just so, or has the postcode only in other towns."""
        reading = candidate.reading
        if candidate.has_other_accents:
            for entry in map(self._entry, self._narrowed(lines, reading.locality)[:_FEW]):
                if _fits(reading, entry.reading, exact_accents=True):
                    return True
        if postcodes := candidate.unconfirmed_postcodes:
            known = [self._entry(line).reading.locality for line in lines[:: len(lines) // _FEW + 1].tolist()]
            towns = [each for each in known if each.names and postcodes & each.postcodes]
            return bool(towns) and not any(map(candidate.entries[0].reading.locality.shares_a_name, towns))
        return False

    def _parsed_entry(self, line: int) -> _Entry:
        address = parse(self.text(line))
        return _Entry(line, address, address.reading())


def _fits(reading: Reading, entry: Reading, *, exact_accents: bool = False) -> bool:
    return (
        same_name(reading.street, entry.street, exact_accents=exact_accents)
        and reading.locality.fits(entry.locality, reading.near_the_street)
        and (not reading.is_shortened or reading.locality.confirms(entry.locality))
        and (not reading.only_in_brazil or entry.locality.is_in_brazil)
    )


def _is_verbatim(text: str, entry: str) -> bool:
    if text == entry:
        return True
    return words_of(folded(text)) == words_of(folded(entry)) and parse(text).is_the_house_of(parse(entry))


def _are_apart(one: _Entry, other: _Entry) -> bool:
    return one.reading.locality != other.reading.locality and one.address.flat == other.address.flat


def _by_postcode(entries: list[_Entry], postcodes: frozenset[str]) -> list[_Entry]:
    """Those in a town that has the postcode. That an entry there lacks it says nothing against the entry."""
    towns = {each.reading.locality for each in entries if postcodes & each.reading.locality.postcodes}
    return [
        each
        for each in entries
        if (own := each.reading.locality) in towns or any(map(own.shares_a_name, towns))
    ] or entries


def _by_flat(candidate: _Candidate) -> Matches:
    """The same flat, else the whole building, else its other flats."""
    for flat in (candidate.address.flat, ""):
        if lines := [entry.line for entry in candidate.entries if entry.address.flat == flat]:
            return Matches(lines, are_more=candidate.are_more)
    return Matches([entry.line for entry in candidate.entries], True, candidate.are_more)


def _phrases(address: ParsedAddress, reading: Reading) -> list[int]:
    number = "".join(map(skeleton, words_of(address.number)))
    streets = spellings(tuple(word for word in reading.street if word in ABBREVIABLE or loose(word)))
    return [phrase_hash(text) for street in streets for text in (street + number, number + street)]


def _phrases_against(candidate: _Candidate) -> list[int]:
    streets = spellings(candidate.reading.street, exact_accents=True) if candidate.has_other_accents else []
    return list(map(phrase_hash, (*streets, *candidate.unconfirmed_postcodes)))
