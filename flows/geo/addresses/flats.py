"""The flat or floor in an address, which does not change its building, and the plot, which may."""

import re

_ID = r"(?:[a-z]?-?\d{1,4}[a-z]?(?:[-/.]\d{1,3})?|[a-z])"
_SHORT_ID = r"\d{1,3}[a-z]?"  # after words that a postcode may follow
_NUMBER_SIGN = r"\.?\s*(?:(?:no|nr|number)\b\.?|#)?\s*"
_NO_STREET = r"(?! (?:rd|road|street|ave)\b)"  # as Lot 9 Road is
_FLAT = "flat|apartment|appartement|appt|apto|apt|unit|suite|ste|room|rm|floor|level|lvl|building|bldg|block"
_OTHER_FLAT = (
    "wohnung|whg|app|top|tür|tuer|stiege|stg|stock|stockwerk|etage|étage|og|piso|planta|puerta|piano|"
    "interno|int|scala|andar|bât|bat|bâtiment|batiment|esc|porte|fl|flr"
)
_LATER_FLAT = "bloco|blc|bl|torre|ap|sala|loja|casa|conjunto|conj|cj|trailer|trlr|space|spc|dept|pmb"
_STOREY = "floor|flr|fl|stock|stockwerk|og|obergeschoss|ug|etage|étage|piso|planta|piano|andar"
_ORDINAL = (
    r"\d{1,2}(?:\.|st|nd|rd|th|e|er|eme|ème|o|°)\s*|"
    r"(?:ground|first|second|third|fourth|fifth|top|upper|lower|basement)\s+"
)
_GROUND = (
    "erdgeschoss|eg|parterre|dachgeschoss|dg|souterrain|rdc|rez-de-chauss[ée]e|basement|penthouse|"
    "t[ée]rreo|fundos|sobreloja"
)
_SIDE = "(?:[ ,]+(?:links|rechts|mitte|left|right|gauche|droite|flat(?= *(?:,|$))))?"

_ANYWHERE = rf"(?:{_FLAT})(?![a-z]){_NUMBER_SIGN}{_ID}(?![\w-])|(?:{_ORDINAL})floor\b(?: flat(?= *,))?"
_AFTER_THE_NUMBER = re.compile(
    rf"(?<![^\W\d])(?:(?<!\d)(?:{_ORDINAL}|\d{{1,2}} ?(?=\w+\b(?! \d{{1,3}}\b)))(?:{_STOREY})\b|{_ANYWHERE}"
    rf"|(?:{_LATER_FLAT})(?![a-z]){_NUMBER_SIGN}{_ID}(?![\w-]){_NO_STREET}"
    rf"|(?:{_OTHER_FLAT}){_NUMBER_SIGN}{_SHORT_ID}\b|(?:{_GROUND})\b){_SIDE}|#\s*{_ID}\b"
)
_LEADING = re.compile(rf"\s*(?:{_ANYWHERE})[\s,/-]*(?=.*\w)")
_FIRST_NUMBER = re.compile(r"\d+[a-z]?(?:[-/]\d+)*(?!\d)")
_PLOT = re.compile(
    rf"\b(?=(.))(?:quadra|qd|lote|lot|lt|km)(?![a-z]){_NUMBER_SIGN}0*(\d+(?:[.,+]\d{{1,3}}\b)?[a-z]?|[a-z])\b"
    + _NO_STREET
)


def take_plot(text: str) -> tuple[str, str]:
    """Folded text without its block, lot and kilometre, and those in one spelling."""
    found = sorted(kind + name.replace(",", ".") for kind, name in _PLOT.findall(text))
    return (_PLOT.sub(",", text), " ".join(found)) if found else (text, "")


def take_flat(text: str) -> tuple[str, str]:
    """Folded text without its flat and floor, and what tells that flat from others.

    They stand at the very start, or somewhere after a number. So Hill Top 3 keeps its number.
    """
    found = []
    while leading := _LEADING.match(text):
        found.append(leading[0])
        text = text[leading.end() :]
    if number := _FIRST_NUMBER.search(text):
        head, tail = text[: number.end()], text[number.end() :]
        if flats := _AFTER_THE_NUMBER.findall(tail):
            found += flats
            text = head + _AFTER_THE_NUMBER.sub(",", tail)
    return text, flat_key(" ".join(found)) if found else ""


def flat_key(text: str) -> str:
    """Its numbers and letters, by which Apt 3 and Flat 3 are the same."""
    return " ".join(re.findall(r"\d+|(?<![^\W\d])[a-z]\b", text)) or "".join(text.split())
