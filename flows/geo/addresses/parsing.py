"""An address in free text, taken apart into street, house number, flat and locality."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from .flats import take_flat, take_plot
from .house_number import (
    BRAZILIAN_TYPES,
    TOKEN,
    commas_after_a_digit,
    find_house_number,
    is_a_postcode_in,
    is_number,
    parts_of,
    street_length_of,
    with_ordinals,
)
from .korean import korean_address
from .locality import COMMA, Locality, is_postcode, locality_of
from .spelling import ABBREVIABLE, Words, folded

LONGEST_STREET = 8  # words
_LONGEST_TEXT = 300

_DISTRICTS = {"bairro", "centro", "jardim", "jd", "setor", "ed", "edifício", "edificio"}
_PERTO = "pr[oó]x(?:im[oa])?|perto|ao lado|em frente"
_NEARBY = f"next to|next door|across from|opposite|behind|{_PERTO}"
_OF_A_DOOR = "door|gate|entrance|porch|dock|garage|code|bell|leave|call|port[aã]o|portaria|interfone"
_REMARK = re.compile(
    rf"(?i)\([^()]*\b(?:{_OF_A_DOOR})\b[^()]*\)|"
    rf"(?:(?:[,;(]| -)\s*(?:{_NEARBY}|leave|please|gate code|deixar|ligar)|(?<=\d) (?:{_PERTO}))\b"
    r"(?:(?!\d{5}).)*?(?=[,;)]| - |$)"
)
_IS_NEARBY = re.compile(rf"\b(?:near|{_NEARBY})\b")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_POSTCODE_WITH_LETTERS = re.compile(
    r"\b(?:([a-z]{1,2}\d[a-z\d]? ?\d[a-z]{2}|[a-z]\d[a-z] ?\d[a-z]\d|[a-z]\d\d ?[a-z][a-z\d]{2}\d)"
    r"|(?:(?!cr|sr|fm)[a-z]{1,2}-|fl ?|ch )(\d{4,5})|(?<=, )(\d{4} ?[a-z]{2})(?<!st|la|le|el)(?= [a-z]{3}))\b"
)


@dataclass(frozen=True)
class Reading:
    """One answer to where the street's name ends."""

    street: Words
    locality: Locality
    near_the_street: Words  # the locality's words before the street, or after it with no comma between
    is_shortened: bool = False  # some names have been passed over, so the rest must confirm the town
    only_in_brazil: bool = False  # elsewhere, what was passed over may be the town, and the rest its province


@dataclass(frozen=True)
class ParsedAddress:
    """The street is some of the `beside` tokens, which run away from the number. Commas are tokens."""

    number: str  # blank for an address without one
    beside: Words
    other_side: Words
    number_is_first: bool
    street_length: int  # in tokens, going by the commas
    flat: str = ""
    postcodes: Words = ()
    provinces: Words = ()
    plot: str = ""
    in_front: tuple[Words, ...] = ()  # the parts before the street's, such as a shop's name
    bracketed: tuple[Words, ...] = ()

    def is_the_house_of(self, other: "ParsedAddress") -> bool:
        """On the same street. Where there is no house number, only the plot tells one house from the next."""
        may_lack_its_plot = bool(self.number.strip("0")) and not (self.plot and other.plot)
        return self.number == other.number and (self.plot == other.plot or may_lack_its_plot)

    def reading(self, length: int | None = None) -> Reading:
        length = self.street_length if length is None else length
        street, rest = tuple(word for word in self.beside[:length] if word != COMMA), self.beside[length:]
        before, after = (self.other_side, rest) if self.number_is_first else (rest[::-1], self.other_side)
        locality = locality_of((*before, COMMA, *after), self.postcodes, self.provinces)
        touching = tuple(takewhile(lambda token: token != COMMA and not is_postcode(token), after))
        near = locality_of((*before, COMMA, *touching)).words
        return Reading(street if self.number_is_first else street[::-1], locality, near)

    def readings(self) -> Iterator[Reading]:
        """The longest street first, since commas may be missing or too many."""
        usual = self.street_length
        tokens = [*self.beside[:usual], *takewhile(lambda token: not is_postcode(token), self.beside[usual:])]
        ends = [at + 1 for at, token in enumerate(tokens) if token != COMMA][:LONGEST_STREET]
        for length in sorted({*ends, usual}, reverse=True):
            # What is cut off a street must be a name, for the entry to account for. No number or country is.
            cut = tuple(tokens[length:usual])
            is_lost = cut and (any(map(is_postcode, cut)) or not locality_of(cut).names)
            if length == usual or not (is_lost or ABBREVIABLE.issuperset(tokens[:length])):
                yield self.reading(length)

    def shortened_readings(self) -> Iterator[Reading]:
        """Without ever more of the names that a book seldom has: a shop's, a remark, a Brazilian district."""
        if not (self.number or self.plot) or not (self.in_front or self.bracketed or self._is_brazilian):
            return
        reading = self.reading()
        locality = reading.locality
        # In Alte, Landstrasse 9, one word in front may be the street's.
        starts_clearly = self.number_is_first or self._is_brazilian
        spare = [name for name in self.in_front if starts_clearly or name[1:]] + list(self.bracketed)
        has_districts = self._is_brazilian and locality.names and not locality.may_end_in_a_state
        only_in_brazil = False
        for name in filter(_may_be_passed_over, [*spare, *(locality.names[:-1] if has_districts else ())]):
            if name in locality.names:
                locality = locality.without([name])
                near = tuple(word for word in reading.near_the_street if word in locality.words)
                only_in_brazil |= not (name in spare or name[0] in _DISTRICTS or locality.is_in_brazil)
                yield Reading(reading.street, locality, near, True, only_in_brazil)

    @property
    def _is_brazilian(self) -> bool:
        street = self.beside[: self.street_length]
        return bool(street) and street[0 if self.number_is_first else -1] in BRAZILIAN_TYPES


def parse(text: str) -> ParsedAddress:
    text = text[:_LONGEST_TEXT]
    if not text.isascii() and (korean := korean_address(folded(text))):
        districts = [word for name in korean.districts for word in (*name, COMMA)]
        beside = (*districts, *korean.road)[::-1]
        return ParsedAddress(
            korean.number,
            beside,
            (),
            False,
            len(korean.road),
            korean.flat,
            korean.postcodes,
            korean.provinces,
        )
    text = commas_after_a_digit(_REMARK, text)
    bracketed = tuple(tuple(TOKEN.findall(folded(each))) for each in _BRACKETED.findall(text))
    text, plot = take_plot(folded(text))
    text, flat = take_flat(text)
    postcodes = tuple("".join(found) for found in _POSTCODE_WITH_LETTERS.findall(text))
    if postcodes:
        text = _POSTCODE_WITH_LETTERS.sub(",", text)
    parts = parts_of(text)
    home, at = find_house_number(parts)
    before = [token for part in parts[:home] for token in (*part, COMMA)]
    after = [token for part in parts[home + 1 :] for token in (COMMA, *part)]
    part = parts[home] if parts else []
    if at > 0:
        start = max((n + 1 for n in range(at) if is_a_postcode_in(part, n)), default=0)
        line = (*before, *part[:at])[::-1], (*part[at + 1 :], *after), False, at - start or at
    else:
        street = with_ordinals(part[at + 1 :])
        line = (*street, *after), tuple(before), True, street_length_of(street, has_commas=bool(after))
    if at < 0 and any(map(is_number, part)):  # Calle 26 # 12-30 and SQS 308 Bloco C
        plot = plot or flat
    in_front = tuple(map(tuple, parts[:home]))
    number = part[at] if at >= 0 else ""
    return ParsedAddress(number, *line, f"{plot} {flat}".strip(), postcodes, (), plot, in_front, bracketed)


def _may_be_passed_over(name: Words) -> bool:
    """Not what may belong to the street or the number, such as North or B, nor what says 'opposite'."""
    has_a_word = any(word.isalpha() and word[2:] and word not in ABBREVIABLE for word in name)
    return has_a_word and not _IS_NEARBY.search(" ".join(name))
