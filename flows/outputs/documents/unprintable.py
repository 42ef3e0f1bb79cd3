"""Letters that the sheets' fonts lack. A driver would see boxes where a name or an address should be."""

from collections.abc import Iterable

from ...common.words import counted, some_of
from .fonts import lacking


def unprintable_warnings(texts: Iterable[tuple[str, str]]) -> list[str]:
    """From each order's id and text. Symbols such as emoji are no loss, and go unmentioned."""
    if not (foreign := [(order, text) for order, text in texts if not text.isascii()]):
        return []
    letters = lacking(letter for _, text in foreign for letter in text if letter.isalpha())
    if not (orders := {order for order, text in foreign if not letters.isdisjoint(text)}):
        return []
    return [
        f"The PDF sheets' fonts lack letters of {counted(len(orders), 'order')} ({some_of(orders)}), which "
        "may print as boxes. Use the phone pages or the workbook for them."
    ]
