"""What an address says beside its street and number: town, postcode, province and country."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from importlib.resources import files

from .spelling import DIRECTIONS, Words, folded, same_name, without_accents, words_of

COMMA = ","

_POSTCODE = re.compile(r"\d{4,9}|\d{5}-\d{3,4}|\d\d-\d{3}|\d{4}-\d{3}|\d{3}-\d{4}")
_PROVINCE_CODE = re.compile("[a-z]{2}|nsw|vic|qld|tas|act")
_OTHER_COUNTRY_NAMES = (
    "at österreich oesterreich aut|be belgique belgië|br brasil|ca can|ch schweiz suisse svizzera che|"
    "cz czechia česko|de deutschland deu|dk danmark|es españa esp|fi suomi|fr fra|it italia ita|jp 日本|"
    "gb uk unitedkingdom greatbritain england scotland wales northernireland gbr|ie éire|no norge|pl polska|"
    "kr korea southkorea republicofkorea kor 대한민국 한국|nl nederland thenetherlands nld|se sverige|"
    "li fürstentumliechtenstein fuerstentumliechtenstein principalityofliechtenstein lie|"
    "us usa unitedstatesofamerica|au aus"
)
_STATE_NAMES = (  # of the United States and of Brazil
    "al alabama alagoas|ak alaska|az arizona|ar arkansas|ca california|co colorado|ct connecticut|"
    "de delaware|fl florida|ga georgia|hi hawaii|id idaho|il illinois|in indiana|ia iowa|ks kansas|"
    "ky kentucky|la louisiana|me maine|md maryland|ma massachusetts maranhao|mi michigan|mn minnesota|"
    "ms mississippi matogrossodosul|mo missouri|mt montana matogrosso|ne nebraska|nv nevada|"
    "nh newhampshire|nj newjersey|nm newmexico|nc northcarolina|nd northdakota|oh ohio|ok oklahoma|"
    "or oregon|pa pennsylvania para|ri rhodeisland|sc southcarolina santacatarina|sd southdakota|"
    "tn tennessee|tx texas|ut utah|vt vermont|va virginia|wv westvirginia|wi wisconsin|wy wyoming|"
    "dc districtofcolumbia|ac acre|ap amapa|am amazonas|ba bahia|ce ceara|df distritofederal|"
    "es espiritosanto|go goias|mg minasgerais|pb paraiba|pr parana|pe pernambuco|pi piaui|"
    "rn riograndedonorte|rs riograndedosul|ro rondonia|rr roraima|se sergipe|to tocantins"
)
_STATES = {name: code for code, *names in map(str.split, _STATE_NAMES.split("|")) for name in names}
# These stay names, since they may as well mean the city.
_CITIES_TOO = {
    "ny": ("new", "york"),
    "wa": ("washington",),
    "sp": ("sao", "paulo"),
    "rj": ("rio", "de", "janeiro"),
}
_STATES_OR_COUNTRIES = {"ca", "de", "es", "se"}
_LONGEST_REGION = 4  # words


@dataclass(frozen=True)
class Locality:
    names: tuple[Words, ...]  # of towns, districts and buildings
    postcodes: frozenset[str]
    provinces: frozenset[str]  # codes such as IL
    countries: frozenset[str]

    @property
    def words(self) -> Words:
        return tuple(word for name in self.names for word in name)

    def shares_a_name(self, other: "Locality") -> bool:
        return any(same_name(mine, theirs) for mine in self.names for theirs in other.names)

    def without(self, names: Sequence[Words]) -> "Locality":
        return replace(self, names=tuple(name for name in self.names if name not in names))

    def is_another_town_than(self, other: "Locality") -> bool:
        """Neither names the other's town, which is the last name: every town has its Centro."""
        if not (self.names and other.names) or self.postcodes & other.postcodes:
            return False
        pairs = (self, other), (other, self)
        return not any(
            set(one.names[-1]) <= set(two.words) or _is_made_of(one.names[-1], two.names)
            for one, two in pairs
        )

    def is_made_of(self, names: Sequence[Words]) -> bool:
        return _is_made_of(self.words, names)

    def fits(self, entry: "Locality", near_the_street: Words) -> bool:
        """Whether nothing here speaks against the entry, and the entry accounts for every name.

        An equal postcode excuses further names, such as a county's. It does not excuse those
        `near_the_street`, which might be part of the street's name or of the house number.
        """
        if self.contradicts(entry):
            return False
        known = [*entry.names, *((code,) for code in entry.provinces | entry.countries)]
        known += [name for code, name in _CITIES_TOO.items() if code in entry.provinces and self.names[1:]]
        if (is_known := _is_made_of(self.words, known)) or not self._shares_a_close_postcode(entry):
            return is_known
        strange = set(self.words).difference(entry.words)
        return (
            _is_made_of(near_the_street, known)
            and all(word.isalpha() and len(word) > 1 and word not in DIRECTIONS for word in strange)
            and (not entry.names or self.shares_a_name(entry) or self._is_part_of_a_name(entry))
        )

    def contradicts(self, other: "Locality") -> bool:
        """By postcode, country or province. CA may be a country to one and a state to the other."""
        if not (self.postcodes <= other.postcodes or other.postcodes <= self.postcodes):
            return True
        pairs = [(self.countries, other.countries)]
        if self.postcodes.isdisjoint(other.postcodes):
            pairs.append((self.provinces, other.provinces))
        shared = (self.provinces | self.countries) & (other.provinces | other.countries)
        return any(mine and theirs and shared.isdisjoint(mine | theirs) for mine, theirs in pairs)

    def confirms(self, entry: "Locality") -> bool:
        """Whether this gives the entry's postcode, or all of its names."""
        has_the_names = bool(entry.names) and entry.is_made_of((*self.names, self.words))
        return has_the_names or self._shares_a_close_postcode(entry)

    def _shares_a_close_postcode(self, entry: "Locality") -> bool:
        """A CEP that ends in 000 may be a whole town's, in which each district has its Rua A."""
        return any(not (code[6:] and code.endswith("000")) for code in self.postcodes & entry.postcodes)

    @property
    def is_in_brazil(self) -> bool:
        """Of an address on a Rua or an Avenida: Spain and Portugal write no state, and shorter postcodes."""
        return (
            bool(self.provinces - self.countries)
            or "br" in self.countries
            or any(len(code) == 8 for code in self.postcodes)
        )

    @property
    def may_end_in_a_state(self) -> bool:
        return not self.provinces and any(same_name(self.names[-1], name) for name in _CITIES_TOO.values())

    def _is_part_of_a_name(self, entry: "Locality") -> bool:
        """As Frankfurt is of Frankfurt am Main."""
        return set(self.words) <= set(entry.words) or set(entry.words) <= set(self.words)


def state_code(name: str) -> str | None:
    return _STATES.get(without_accents("".join(words_of(folded(name)))))


def is_postcode(token: str) -> bool:
    return token[0].isdigit() and bool(_POSTCODE.fullmatch(token))


def plain_postcode(token: str) -> str:
    """Without a ZIP code's last four digits, and the leading zero that a spreadsheet drops."""
    return re.sub(r"(?<=^\d{5})-?\d{4}$|[- ]", "", token).lstrip("0")


@lru_cache(maxsize=2**16)
def locality_of(tokens: Words, postcodes: Words = (), provinces: Words = ()) -> Locality:
    """`postcodes` and `provinces` have been taken out of the tokens already."""
    runs: list[list[str]] = [[]]
    found_postcodes, found_provinces, countries = list(postcodes), list(provinces), []
    for token in _with_split_postcodes_joined(tokens):
        if token == COMMA or is_postcode(token):
            found_postcodes += [token] * (token != COMMA)
            runs.append([])
        else:
            runs[-1].append(token)
    names: list[Words] = []
    for run in runs:
        if names or not DIRECTIONS.issuperset(run):  # Main St, SE is not in Sweden
            countries += _take_region(run, _countries())
        follows_a_town = len(run) > 1 or bool(run and names)
        if follows_a_town and _PROVINCE_CODE.fullmatch(run[-1]) and run[-1] not in DIRECTIONS:
            found_provinces.append(run.pop())
        names += [tuple(run)] * bool(run)
    if len(found_provinces) > 1:  # IL, US
        countries.append(found_provinces.pop())
    if names and not found_provinces:
        state = _take_region(last := list(names[-1]), _STATES)
        if state and (last or names[1:]):
            names[-1:], found_provinces = [tuple(last)] * bool(last), state
    if countries and not found_provinces and countries[0] in _STATES_OR_COUNTRIES.intersection(tokens):
        found_provinces, countries = countries[:1], countries[1:] or countries
    return Locality(
        tuple(names),
        frozenset(map(plain_postcode, found_postcodes)),
        frozenset(found_provinces),
        frozenset(countries),
    )


def _with_split_postcodes_joined(tokens: Words) -> Iterable[str]:
    """As Sweden writes 114 55, and as a CEP or a ZIP+4 is written without its hyphen."""
    split = r"(?<!\S)(\d{3}(?= \d\d\b)|\d{5}(?= \d{3,4}\b)) (\d+)(?!\S)"
    return re.sub(split, r"\1\2", " ".join(tokens)).split()


def _take_region(run: list[str], codes: Mapping[str, str]) -> list[str]:
    for length in range(min(len(run), _LONGEST_REGION), 0, -1):
        is_a_town = length < len(run) and run[-length - 1] in ("new", "port", "san", *DIRECTIONS)
        if not is_a_town and (code := codes.get(without_accents("".join(run[-length:])))):
            del run[-length:]
            return [code]
    return []


@cache
def _countries() -> dict[str, str]:
    """Each country's code, by its names without spaces. The time zone database has the English ones."""
    table = files("tzdata").joinpath("zoneinfo", "iso3166.tab").read_text("utf-8")
    english = re.findall(r"^([A-Z]{2})\t([^(\n]+)$", table, re.MULTILINE)
    others = [
        (code, name) for code, *names in map(str.split, _OTHER_COUNTRY_NAMES.split("|")) for name in names
    ]
    codes = {
        without_accents("".join(words_of(folded(name)))): code.lower() for code, name in english + others
    }
    return {name: code for name, code in codes.items() if name not in _STATES}


def _is_made_of(words: Words, names: Sequence[Words]) -> bool:
    """Whether the words are some of these names, in any order and however spaced."""
    reached = [0]
    for end in range(1, len(words) + 1):
        if any(same_name(words[start:end], name) for start in reached for name in names):
            reached.append(end)
    return reached[-1] == len(words)
