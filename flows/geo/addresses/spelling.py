"""The ways in which one name is written: case, punctuation, accents, abbreviations and spacing."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice, product

Words = tuple[str, ...]

LETTER = r"(?:[^\W\d_]|[\u0900-\u0eff])"  # with the vowel signs of South Asian scripts, which are not \w
ORDINAL = re.compile(r"\d+(?:st|nd|rd|th)")

# Each word, and its usual abbreviations. An abbreviation may stand for several words, which stay distinct.
_STREET_TYPES = (
    "street st str|road rd|avenue ave av avn|boulevard blvd bd boul bvd|drive dr drv|lane ln|court ct crt|"
    "place pl|square sq|terrace ter terr tce|crescent cres cr|close cl|circle cir|highway hwy|parkway pkwy|"
    "way wy|gardens gdns|grove gr gro|parade pde|trail trl|alley aly|plaza plz pl pza|expressway expy|"
    "strasse str st|platz pl|gasse g|straat str|plein pl|rue r|chemin ch chem|impasse imp|allee all|"
    "route rte rt|faubourg fbg fg|calle c cl|avenida av avda avd|carrera cra kr|paseo pso po|rua r|"
    "travessa tv trav|via v|viale vle|piazza pza pzza|corso cso|ulica ul|aleja al|"
    "alameda al|praca praça pca pça pc|rodovia rod|estrada estr est|largo lgo|extension ext|bypass byp|"
    "freeway fwy|turnpike tpke|crossing xing|loop|pike|countyroad countyrd cr|stateroute sr|stateroad sr"
)
_DIRECTIONS = "north n|south s|east e|west w|northeast ne|northwest nw|southeast se|southwest sw"
_OTHER_WORDS = (
    "saint st|sankt st|sainte ste|santa sta|mount mt|fort ft|great gt|upper upr|lower lwr|heights hts|"
    "park pk|doctor dr|doktor dr|docteur dr|professor prof|general gen gal|junior jr|und and|"
    "first 1st|second 2nd|third 3rd|fourth 4th|fifth 5th|sixth 6th|seventh 7th|eighth 8th|ninth 9th|"
    "tenth 10th|eleventh 11th|twelfth 12th|county co|doutor dr|coronel cel|capitao cap|presidente pres|"
    "senador sen|deputado dep|governador gov|engenheiro eng|padre pe|marechal mal|professora profa|"
    "santo sto|jardim jd|vila vl|parque pq|um 1|dois 2|tres 3|quatro 4|cinco 5|seis 6|sete 7|oito 8|"
    "nove 9|dez 10|onze 11|doze 12|treze 13|quatorze 14|quinze 15 xv"
)
# The same, at the end of a compound such as Hauptstr.
_ENDINGS = (("strasse", "str"), ("straat", "str"), ("platz", "pl"), ("plein", "pl"))

_MOST_SPELLINGS = 128
_BEFORE_NFKC = str.maketrans({"½": " 1/2", "⅓": " 1/3", "¼": " 1/4", "´": "", "№": " no "})
_SIGNS = str.maketrans(
    dict.fromkeys("'’‘`ʼ\u00ad\u200b\u0307", "")
    | dict.fromkeys("‐‑‒–—―−", "-")
    | dict.fromkeys(";|\n\r\t()[]、", ",")
    | {"&": " and ", "⁄": "/"}
)
_WITHOUT_ACCENT = str.maketrans(
    {"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "ı": "i", "ħ": "h"}
    | dict.fromkeys(map(chr, range(0x300, 0x370)), "")
)
_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})


def _table(*texts: str) -> list[list[str]]:
    return [entry.split() for text in texts for entry in text.split("|")]


STREET_TYPES = frozenset(word for entry in _table(_STREET_TYPES) for word in entry)
DIRECTIONS = frozenset(word for entry in _table(_DIRECTIONS) for word in entry)
_ENTRIES = _table(_STREET_TYPES, _DIRECTIONS, _OTHER_WORDS)
ABBREVIABLE = frozenset(word for entry in _ENTRIES for word in entry)
_MEANINGS = {word: [entry[0] for entry in _ENTRIES if word in entry[1:]] for word in ABBREVIABLE}
_KIN = {word: [kin for entry in _ENTRIES if word in entry for kin in entry] for word in ABBREVIABLE}


def folded(text: str) -> str:
    """Lower case, with one sign for each kind of punctuation. Accents stay."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_BEFORE_NFKC))
    return text.casefold().translate(_SIGNS)


def without_accents(word: str) -> str:
    if word.isascii():
        return word
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", word).translate(_WITHOUT_ACCENT))


def skeleton(word: str) -> str:
    """What a word's spellings with and without accents have in common. Other words may share it."""
    return without_accents(word).replace("e", "").replace("aa", "a")


def is_street_type(word: str) -> bool:
    return word in STREET_TYPES or word.endswith(("strasse", "str", "straat", "gasse", "weg", "platz"))


def same_name(one: Words, other: Words, *, exact_accents: bool = False) -> bool:
    return one == other or not _meanings(one, exact_accents).isdisjoint(_meanings(other, exact_accents))


def spellings(name: Words, *, exact_accents: bool = False) -> list[str]:
    """How a book may have written this name, without spaces: as skeletons, unless `exact_accents`."""
    found = _joined(_spellings(word, exact_accents) for word in name)
    return found + [each.replace("countyroad", "cr") for each in found if "countyroad" in each]


@lru_cache(maxsize=2**16)
def _meanings(name: Words, exact_accents: bool) -> frozenset[str]:
    """The name without spaces, with each abbreviation also written out."""
    choices = [(word, *_MEANINGS.get(word, ()), *_other_endings(word, _ENDINGS)) for word in name]
    if name[1:] and name[0] in DIRECTIONS and name[1] in STREET_TYPES and DIRECTIONS.issuperset(name[2:]):
        choices[0] = (name[0],)  # N Street is not North Street
    whole = _joined(choices)
    if exact_accents:
        return frozenset(whole)
    return frozenset(map(without_accents, (*whole, *(each.translate(_SPELLED_OUT) for each in whole))))


@lru_cache(maxsize=2**16)
def _spellings(word: str, exact_accents: bool) -> Words:
    longer = (word, *_other_endings(word, _ENDINGS))
    shorter = (kin for each in longer for kin in _other_endings(each, (pair[::-1] for pair in _ENDINGS)))
    found = (*longer, *shorter, *_KIN.get(without_accents(word), ()))
    found += tuple(each[:-2] for each in found if ORDINAL.fullmatch(each))  # W 42 St
    return tuple(dict.fromkeys(found if exact_accents else map(skeleton, found)))


def _other_endings(word: str, endings: Iterable[tuple[str, ...]]) -> list[str]:
    return [word.removesuffix(old) + new for new, old in endings if word.endswith(old) and word != old]


def _joined(choices: Iterable[Words]) -> list[str]:
    return list(map("".join, islice(product(*choices), _MOST_SPELLINGS)))


def words_of(text: str) -> list[str]:
    """The runs of letters and of digits in folded text. A Korean district's name ends a word."""
    return _WORD.findall(_AFTER_A_DISTRICT.sub(" ", text) if not text.isascii() else text)


_WORD = re.compile(rf"\d+|{LETTER}+")
_AFTER_A_DISTRICT = re.compile("(?<=[가-힣][시군구읍면])(?=[가-힣]{2})")
