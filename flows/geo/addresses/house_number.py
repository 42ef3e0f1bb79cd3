"""Which of an address's numbers is the house's, and not its street's, a shop's or a postcode."""

import re
from collections.abc import Sequence
from itertools import pairwise

from .locality import COMMA, is_postcode
from .spelling import ABBREVIABLE, DIRECTIONS, LETTER, ORDINAL, STREET_TYPES, is_street_type

NUMBER_SIGNS = ("no", "nr", "number", "nummer", "hausnummer", "hausnr", "numero")
_BRAZILIAN = (
    "rua r avenida av travessa tv trav alameda al praça praca pça rodovia rod estrada estr largo beco"
)
BRAZILIAN_TYPES = frozenset(_BRAZILIAN.split())
_LEADING_TYPES = BRAZILIAN_TYPES | {"calle", "carrera", "cra", "avda", "via", "viale", "piazza"}
_LAST_TYPES = {"street", "road", "rd", "avenue", "ave", "boulevard", "blvd", "drive", "lane", "ln"}
# What stands before a road's own number, or a block's in Brasília. Lincoln Highway 12 is a house, though.
_ROUTES = "highway|hwy|route|rte|rt|interstate|loop|us|cr|sr|fm"
_ROUTE = re.compile(
    rf"(?:\d\S* )?(?:(?:old|state|us|county|co|township|twp) )*(?:{_ROUTES}|road|rd|i)|"
    rf"\d.* (?:{_ROUTES}|(?:county|state|farm|ranch|market|private|forest) (?:road|rd))|"
    r"(?:.* )?br|rod(?:ovia)? [a-z]{2}|sq[ns]w?|cl[ns]|qn[a-z]"
)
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
_NUMBER = rf"\d+(?:[a-z](?!{LETTER}))?"
_NTH = re.compile(rf"{ORDINAL.pattern}|\d+[ao](?:travessa|rua|avenida)")  # 2ª Travessa is one word here
TOKEN = re.compile(rf"(?:{_NTH.pattern})\b|{_NUMBER}(?:[-/+]{_NUMBER})*|{LETTER}+|,")
_SUFFIXES = ("bis", "ter", "quater")


def commas_after_a_digit(pattern: re.Pattern[str], text: str) -> str:
    """With a comma for each match but those before the first digit, which may belong to the street."""
    return pattern.sub(lambda found: COMMA if re.search(r"\d", text[: found.start()]) else found[0], text)


def is_number(token: str) -> bool:
    return token[0].isdigit() and not _NTH.fullmatch(token)


def _is_in_the_name(part: Sequence[str], at: int) -> bool:
    """Whether a number is the street's own: Rua 9, Praça Nova 15 de Maio, County Road 12, South 600 East."""
    if not at:
        return False
    following = part[at + 1] if at + 1 < len(part) else ""
    is_second = at == 1 + is_number(part[0])  # word of the street
    if part[at - 1] in DIRECTIONS:
        return following in DIRECTIONS or is_second
    is_a_date = part[at - 1] in ("du", "des") or (
        following == "de" and not _LEADING_TYPES.isdisjoint(part[:at])
    )
    is_a_route = len(part[at]) < 5 and _ROUTE.fullmatch(" ".join(part[:at]))
    return is_a_date or bool(is_a_route) or (is_second and part[at - 1] in _LEADING_TYPES)


def is_a_postcode_in(part: Sequence[str], at: int) -> bool:
    return is_postcode(part[at]) and not _is_in_the_name(part, at)


def _numbers(part: Sequence[str]) -> list[int]:
    """The places of those that may be the house's."""
    return [at for at, token in enumerate(part) if is_number(token) and not _is_in_the_name(part, at)]


def _short_numbers(part: Sequence[str]) -> list[int]:
    return [at for at in _numbers(part) if not is_postcode(part[at])]


def _is_house_number(token: str) -> bool:
    return is_number(token) and not is_postcode(token)


def parts_of(text: str) -> list[list[str]]:
    """The tokens between commas. A house number that stands alone joins its street."""
    for pattern, plain in _TIDIED:
        text = pattern.sub(plain, text)
    text = commas_after_a_digit(_DASH, text)
    parts = [part for piece in text.split(COMMA) if (part := _with_suffixes(TOKEN.findall(piece)))]
    first = _first_of_the_street(parts)
    for at, part in enumerate(parts[first:], first):
        before, after = parts[at - 1] if at > first else [], parts[at + 1] if at + 1 < len(parts) else []
        is_alone = len(part) == 1 or is_postcode(part[1])
        follows_its_street = bool(before) and before[0] in BRAZILIAN_TYPES and not _numbers(before)
        if is_number(part[0]) and (is_alone or (follows_its_street and not _is_a_street_line(part))):
            is_for_the_next = any(map(is_street_type, after)) and not any(map(is_street_type, before))
            if after and (not before or is_for_the_next) and not _short_numbers(after):
                parts[at : at + 2] = [part + after]
            elif before and _is_the_number_of(before, part[0], is_first=at == first + 1):
                parts[at - 1 : at + 1] = [before + part]
            break
        if is_number(part[0]) or _numbers(before):
            break
    return parts


def _is_the_number_of(street: Sequence[str], number: str, *, is_first: bool) -> bool:
    """Of one after a comma: in Rua Nova 3, 120 and in Rua Nova, 1109, but not in Mühleweg 12, 9490."""
    if is_number(street[0]) or not is_postcode(number):
        return not is_number(street[0])
    if _numbers(street):
        return _is_no_brazilian_postcode(street, number)
    return len(number) <= 5 and is_first


def _is_no_brazilian_postcode(street: Sequence[str], number: str) -> bool:
    """Five digits after an Avenida may be a Spanish one."""
    return street[0] in BRAZILIAN_TYPES and len(number) <= (5 if street[0] == "rua" else 4)


def _first_of_the_street(parts: Sequence[Sequence[str]]) -> int:
    """The part at which to begin looking. A shop's name may have a number too, as in Pier 1, 88 Elm St."""
    for at, part in enumerate(parts):
        is_brazilian = part[0] in BRAZILIAN_TYPES and part[0] != "al" and part[1:]  # AL is a state too
        if is_brazilian or (is_number(part[0]) and _is_a_street_line(part)):
            return at
        if _numbers(part) and (len(part) == 1 or any(map(is_street_type, part))) and "box" not in part:
            break
    return 0


def _is_a_street_line(part: Sequence[str]) -> bool:
    """Of a part that begins with a number, which in 9000 St Gallen is a postcode."""
    last = next((word for word in part[:1:-1] if word not in DIRECTIONS and not is_number(word)), "")
    return last in STREET_TYPES or any(
        is_number(part[n]) and _is_in_the_name(part, n) for n in range(len(part))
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


def with_ordinals(street: list[str]) -> list[str]:
    """W 42 St is W 42nd St."""
    for at, (word, following) in enumerate(pairwise(street)):
        if word.isdigit() and following in ("st", *_LAST_TYPES) and DIRECTIONS.issuperset(street[:at]):
            ending = "th" if word[-2:-1] == "1" else {"1": "st", "2": "nd", "3": "rd"}.get(word[-1], "th")
            return [*street[:at], word + ending, *street[at + 1 :]]
    return street


def find_house_number(parts: list[list[str]]) -> tuple[int, int]:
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
            ahead = [at for at in short if not any(is_a_postcode_in(part, n) for n in range(1, at))]
            return home, (ahead or short)[-1]
        has_a_postcode_too = any(is_postcode(token) for later in parts[home + 1 :] for token in later)
        if has_a_postcode_too or any(map(is_street_type, part[numbers[0] + 2 :] or part[:1])):
            return home, numbers[0]
    return first, next(iter(_numbers(parts[first]) if parts else ()), -1)


def _is_a_date(part: list[str]) -> bool:
    """As in 1. Mai-Strasse 12."""
    return len(part) > 2 and _is_house_number(part[-1]) and part[-2].endswith(("strasse", "str", "platz"))


def street_length_of(words: list[str], *, has_commas: bool) -> int:
    """Of a street after its number. Without commas, it ends with its type, its number and any direction."""
    end = next((at for at in range(1, len(words)) if is_a_postcode_in(("1", *words), at + 1)), len(words))
    if has_commas or (_LEADING_TYPES.intersection(words[:1]) and "de" in words[:end]):
        return end
    ends = [at for at in range(1, end) if words[at] in _LAST_TYPES or (words[at] == "st" and at == end - 1)]
    ends = ends or [at for at in range(1, end) if words[at] in STREET_TYPES or is_number(words[at])]
    length = ends[0] + 1 if ends else end
    while length < end and (words[length] in STREET_TYPES | DIRECTIONS or is_number(words[length])):
        length += 1
    return length
