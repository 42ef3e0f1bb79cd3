"""An address in free text, taken apart into street, house number, flat and locality."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

from .flats import take_flat, take_plot
from .korean import korean_address
from .locality import COMMA, Locality, is_postcode, locality_of
from .spelling import ABBREVIABLE, DIRECTIONS, LETTER, ORDINAL, STREET_TYPES, Words, folded, is_street_type

LONGEST_STREET = 8  # words
NUMBER_SIGNS = ("no", "nr", "number", "nummer", "hausnummer", "hausnr", "numero")
_LONGEST_TEXT = 300

_BRAZILIAN = (
    "rua r avenida av travessa tv trav alameda al praça praca pça rodovia rod estrada estr largo beco"
)
_BRAZILIAN_TYPES = frozenset(_BRAZILIAN.split())
_LEADING_TYPES = _BRAZILIAN_TYPES | {"calle", "carrera", "cra", "avda", "via", "viale", "piazza"}
_DISTRICTS = {"bairro", "centro", "jardim", "jd", "setor", "ed", "edifício", "edificio"}
_LAST_TYPES = {"street", "road", "rd", "avenue", "ave", "boulevard", "blvd", "drive", "lane", "ln"}
# What stands before a road's own number, or a block's in Brasília. Lincoln Highway 12 is a house, though.
_ROUTES = "highway|hwy|route|rte|rt|interstate|loop|us|cr|sr|fm"
_ROUTE = re.compile(
    rf"(?:\d\S* )?(?:(?:old|state|us|county|co|township|twp) )*(?:{_ROUTES}|road|rd|i)|"
    rf"\d.* (?:{_ROUTES}|(?:county|state|farm|ranch|market|private|forest) (?:road|rd))|"
    r"(?:.* )?br|rod(?:ovia)? [a-z]{2}|sq[ns]w?|cl[ns]|qn[a-z]"
)
_NEARBY = "next to|next door|across from|opposite|behind|near|pr[oó]x(?:im[oa])?|perto|ao lado|em frente"
_OF_A_DOOR = "door|gate|entrance|porch|dock|garage|code|bell|leave|call|port[aã]o|portaria|interfone"
_REMARK = re.compile(
    rf"(?i)\([^()]*\b(?:{_OF_A_DOOR})\b[^()]*\)|"
    rf"(?:[,;(]| -|(?<=\d) )\s*(?:{_NEARBY}|leave|please|gate code|deixar|ligar)\b.*?(?=[,;)]| - |$)"
)
_IS_NEARBY = re.compile(rf"\b(?:{_NEARBY})\b")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_DIRECTION = "|".join(sorted(DIRECTIONS))
_TIDIED = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (rf"\b(?:{'|'.join(NUMBER_SIGNS)}|número|n°|(?<=\D, )n|(?<=[a-z] )n\.)[\s.:]*(?=\d+[a-z]?\b)", " "),
        (r"\b(?:cep|zip(?: code)?)[\s.:]*(?=\d)", ","),
        (r"(?<![\d.])(\d\d?)\.(\d{3})(?![\d.])", r"\1\2"),  # 1.109
        (rf"\b(\d+) ?({_DIRECTION})\.? (\d+) ?({_DIRECTION})\b", r"\1 \2 \3 \4"),  # 2140S 600E
        (rf"(?<=\d)\s*([-/+])\s*(?=\d{{1,3}}(?!\d|\.|{LETTER}{{2}}))", r"\1"),  # 71 - 75
        (r"(?<=\d) (?=1/[234]\b)", "+"),
        (rf"(?<={LETTER}) - (?=\d)", ","),
        (r"\b(\d+[ao]) (?=(?:travessa|rua|avenida)\b)", r"\1"),
        (rf"^(\d[^,]+), *({_DIRECTION})\.? *(?=,)", r"\1 \2"),  # 100 Main St, SW, Washington
    )
]
_DASH = re.compile(rf" [-/] (?={LETTER}{{2}}|\d{{5}})")
_POSTCODE_WITH_LETTERS = re.compile(
    r"\b(?:([a-z]{1,2}\d[a-z\d]? ?\d[a-z]{2}|[a-z]\d[a-z] ?\d[a-z]\d|[a-z]\d\d ?[a-z][a-z\d]{2}\d)"
    r"|(?:(?!cr|sr|fm)[a-z]{1,2}-|fl ?|ch )(\d{4,5})|(?<=, )(\d{4} ?[a-z]{2})(?<!st|la|le|el)(?= [a-z]{3}))\b"
)
_NUMBER = rf"\d+(?:[a-z](?!{LETTER}))?"
_NTH = re.compile(rf"{ORDINAL.pattern}|\d+[ao](?:travessa|rua|avenida)")  # 2ª Travessa is one word here
_TOKEN = re.compile(rf"(?:{_NTH.pattern})\b|{_NUMBER}(?:[-/+]{_NUMBER})*|{LETTER}+|,")
_UP_TO_A_DIGIT = re.compile(r"(\D*\d?)(.*)", re.DOTALL)
_SUFFIXES = ("bis", "ter", "quater")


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
        return bool(street) and street[0 if self.number_is_first else -1] in _BRAZILIAN_TYPES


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
    text = _UP_TO_A_DIGIT.sub(lambda cut: cut[1] + _REMARK.sub(",", cut[0])[len(cut[1]) :], text, count=1)
    bracketed = tuple(tuple(_TOKEN.findall(folded(each))) for each in _BRACKETED.findall(text))
    text, plot = take_plot(folded(text))
    text, flat = take_flat(text)
    postcodes = tuple("".join(found) for found in _POSTCODE_WITH_LETTERS.findall(text))
    if postcodes:
        text = _POSTCODE_WITH_LETTERS.sub(",", text)
    parts = _parts(text)
    home, at = _house_number(parts)
    before = [token for part in parts[:home] for token in (*part, COMMA)]
    after = [token for part in parts[home + 1 :] for token in (COMMA, *part)]
    part = parts[home] if parts else []
    if at > 0:
        start = max((n + 1 for n in range(at) if _is_a_postcode_in(part, n)), default=0)
        line = (*before, *part[:at])[::-1], (*part[at + 1 :], *after), False, at - start or at
    else:
        street = _with_ordinals(part[at + 1 :])
        line = (*street, *after), tuple(before), True, _street_length(street, has_commas=bool(after))
    if at < 0 and any(map(_is_number, part)):  # Calle 26 # 12-30 and SQS 308 Bloco C
        plot = plot or flat
    in_front = tuple(map(tuple, parts[:home]))
    number = part[at] if at >= 0 else ""
    return ParsedAddress(number, *line, f"{plot} {flat}".strip(), postcodes, (), plot, in_front, bracketed)


def _may_be_passed_over(name: Words) -> bool:
    """Not what may belong to the street or the number, such as North or B, nor what says 'opposite'."""
    has_a_word = any(word.isalpha() and word[2:] and word not in ABBREVIABLE for word in name)
    return has_a_word and not _IS_NEARBY.search(" ".join(name))


def _is_number(token: str) -> bool:
    return token[0].isdigit() and not _NTH.fullmatch(token)


def _is_in_the_name(part: Sequence[str], at: int) -> bool:
    """Whether a number is the street's own: Rua 9, Praça Nova 15 de Maio, County Road 12, South 600 East."""
    if not at:
        return False
    following = part[at + 1] if at + 1 < len(part) else ""
    is_second = at == 1 + _is_number(part[0])  # word of the street
    if part[at - 1] in DIRECTIONS:
        return following in DIRECTIONS or is_second
    is_a_date = part[at - 1] in ("du", "des") or (
        following == "de" and not _LEADING_TYPES.isdisjoint(part[:at])
    )
    is_a_route = len(part[at]) < 5 and _ROUTE.fullmatch(" ".join(part[:at]))
    return is_a_date or bool(is_a_route) or (is_second and part[at - 1] in _LEADING_TYPES)


def _is_a_postcode_in(part: Sequence[str], at: int) -> bool:
    return is_postcode(part[at]) and not _is_in_the_name(part, at)


def _numbers(part: Sequence[str]) -> list[int]:
    """The places of those that may be the house's."""
    return [at for at, token in enumerate(part) if _is_number(token) and not _is_in_the_name(part, at)]


def _short_numbers(part: Sequence[str]) -> list[int]:
    return [at for at in _numbers(part) if not is_postcode(part[at])]


def _is_house_number(token: str) -> bool:
    return _is_number(token) and not is_postcode(token)


def _parts(text: str) -> list[list[str]]:
    """The tokens between commas. A house number that stands alone joins its street."""
    for pattern, plain in _TIDIED:
        text = pattern.sub(plain, text)
    text = _UP_TO_A_DIGIT.sub(lambda cut: cut[1] + _DASH.sub(COMMA, cut[2]), text, count=1)
    parts = [part for piece in text.split(COMMA) if (part := _with_suffixes(_TOKEN.findall(piece)))]
    first = _first_of_the_street(parts)
    for at, part in enumerate(parts[first:], first):
        before, after = parts[at - 1] if at > first else [], parts[at + 1] if at + 1 < len(parts) else []
        is_alone = len(part) == 1 or is_postcode(part[1])
        follows_its_street = bool(before) and before[0] in _BRAZILIAN_TYPES and not _numbers(before)
        if _is_number(part[0]) and (is_alone or (follows_its_street and not _is_a_street_line(part))):
            is_for_the_next = any(map(is_street_type, after)) and not any(map(is_street_type, before))
            if after and (not before or is_for_the_next) and not _short_numbers(after):
                parts[at : at + 2] = [part + after]
            elif before and _is_the_number_of(before, part[0], is_first=at == first + 1):
                parts[at - 1 : at + 1] = [before + part]
            break
        if _is_number(part[0]) or _numbers(before):
            break
    return parts


def _is_the_number_of(street: Sequence[str], number: str, *, is_first: bool) -> bool:
    """Of one after a comma: in Rua Nova 3, 120 and in Rua Nova, 1109, but not in Mühleweg 12, 9490."""
    if _is_number(street[0]) or not is_postcode(number):
        return not _is_number(street[0])
    if _numbers(street):
        return _is_no_brazilian_postcode(street, number)
    return len(number) <= 5 and is_first


def _is_no_brazilian_postcode(street: Sequence[str], number: str) -> bool:
    """Five digits after an Avenida may be a Spanish one."""
    return street[0] in _BRAZILIAN_TYPES and len(number) <= (5 if street[0] == "rua" else 4)


def _first_of_the_street(parts: Sequence[Sequence[str]]) -> int:
    """The part at which to begin looking. A shop's name may have a number too, as in Pier 1, 88 Elm St."""
    for at, part in enumerate(parts):
        is_brazilian = part[0] in _BRAZILIAN_TYPES and part[0] != "al" and part[1:]  # AL is a state too
        if is_brazilian or (_is_number(part[0]) and _is_a_street_line(part)):
            return at
        if _numbers(part) and (len(part) == 1 or any(map(is_street_type, part))) and "box" not in part:
            break
    return 0


def _is_a_street_line(part: Sequence[str]) -> bool:
    """Of a part that begins with a number, which in 9000 St Gallen is a postcode."""
    last = next((word for word in part[:1:-1] if word not in DIRECTIONS and not _is_number(word)), "")
    return last in STREET_TYPES or any(
        _is_number(part[n]) and _is_in_the_name(part, n) for n in range(len(part))
    )


def _with_suffixes(tokens: list[str]) -> list[str]:
    """12 b is 12b, but not in 12 N Main Street, 12 r. Lepic, 12 A Street or 2140 S 600 E."""
    joined: list[str] = []
    for at, token in enumerate(tokens):
        is_suffix = (len(token) == 1 and token.isalpha()) or token in _SUFFIXES
        if is_suffix and joined and joined[-1].isdigit():
            following = tokens[at + 1 : at + 3]
            names_the_street = token in ABBREVIABLE or (len(following) == 1 and following[0] in STREET_TYPES)
            begins_the_street = at == 1 and len(token) == 1 and following and names_the_street
            ends_the_street = (
                at > 1 and token in DIRECTIONS and (tokens[0].isdigit() or tokens[at - 2] in DIRECTIONS)
            )
            if not (begins_the_street or ends_the_street or (is_postcode(joined[-1]) and following)):
                joined[-1] += token
                continue
        joined.append(token)
    return joined


def _with_ordinals(street: list[str]) -> list[str]:
    """W 42 St is W 42nd St."""
    for at, (word, following) in enumerate(pairwise(street)):
        if word.isdigit() and following in ("st", *_LAST_TYPES) and DIRECTIONS.issuperset(street[:at]):
            ending = "th" if word[-2:-1] == "1" else {"1": "st", "2": "nd", "3": "rd"}.get(word[-1], "th")
            return [*street[:at], word + ending, *street[at + 1 :]]
    return street


def _house_number(parts: list[list[str]]) -> tuple[int, int]:
    """The part that holds the street, and the number's place in it, or -1. A long one may be a postcode."""
    first = _first_of_the_street(parts)
    for home, part in enumerate(parts[first:], first):
        numbers = _numbers(part)
        if not numbers or len(numbers) == len(part):
            continue
        sure = [at for at in numbers if _is_no_brazilian_postcode(part, part[at])]
        if sure and (part[0] == "rua" or sure[-1] == len(part) - 1):
            return home, sure[-1]
        is_no_postcode = _is_house_number(part[0]) or _is_a_street_line(part) or numbers[:2] == [0, 2]
        is_no_postcode |= not _LAST_TYPES.isdisjoint(part[2:])
        if numbers[0] == 0 and is_no_postcode and not _is_a_date(part):
            return home, 0
        if short := _short_numbers(part):
            # What follows a postcode is the town's, as in 1 Praha 5.
            ahead = [at for at in short if not any(_is_a_postcode_in(part, n) for n in range(1, at))]
            return home, (ahead or short)[-1]
        has_a_postcode_too = any(is_postcode(token) for later in parts[home + 1 :] for token in later)
        if has_a_postcode_too or any(map(is_street_type, part[numbers[0] + 2 :] or part[:1])):
            return home, numbers[0]
    return first, next(iter(_numbers(parts[first]) if parts else ()), -1)


def _is_a_date(part: list[str]) -> bool:
    """As in 1. Mai-Strasse 12."""
    return len(part) > 2 and _is_house_number(part[-1]) and part[-2].endswith(("strasse", "str", "platz"))


def _street_length(words: list[str], *, has_commas: bool) -> int:
    """Of a street after its number. Without commas, it ends with its type, its number and any direction."""
    end = next((at for at in range(1, len(words)) if _is_a_postcode_in(("1", *words), at + 1)), len(words))
    if has_commas or (_LEADING_TYPES.intersection(words[:1]) and "de" in words[:end]):
        return end
    ends = [at for at in range(1, end) if words[at] in _LAST_TYPES or (words[at] == "st" and at == end - 1)]
    ends = ends or [at for at in range(1, end) if words[at] in STREET_TYPES or _is_number(words[at])]
    length = ends[0] + 1 if ends else end
    while length < end and (words[length] in STREET_TYPES | DIRECTIONS or _is_number(words[length])):
        length += 1
    return length
