"""The entries nearest to an address that fits none, for a person to choose from."""

from collections.abc import Iterable, Sequence

import numpy as np
from rapidfuzz import fuzz, process

from .matching import AddressMatcher
from .parsing import parse
from .phrases import Lines, lines_of, loose, phrase_hash
from .spelling import ABBREVIABLE, Words, folded, spellings, words_of

_SUGGESTED = 3
_SHORTLISTED = 20
_MOST_LINES = 3_000  # of one street that are looked at
_MOST_COMPARISONS = 200_000_000  # of misspelled words with the book's words, which is a second or two
_LEAST_LIKENESS = 70  # per cent


def nearest_entries(matcher: AddressMatcher, texts: Iterable[str]) -> dict[str, list[str]]:
    """From the address's own street, or else from those with a word like its longest."""
    readings = {text: parse(text).reading().street for text in texts}
    on_the_street = {text: list(map(phrase_hash, spellings(street))) for text, street in readings.items()}
    longest = {text: _telling_word(street) for text, street in readings.items()}
    found = matcher.index.holding(key for keys in on_the_street.values() for key in keys if key)
    lines = {text: lines_of(keys, found) for text, keys in on_the_street.items()}

    lost = [text for text in lines if not len(lines[text])]
    alike = _alike_words(list(dict.fromkeys(longest[text] for text in lost)), matcher.index.vocabulary)
    near = {text: [phrase_hash(loose(word)) for word in alike.get(longest[text], ())] for text in lost}
    found = matcher.index.holding(key for keys in near.values() for key in keys)
    lines |= {text: lines_of(keys, found) for text, keys in near.items()}
    return {text: _best_of(matcher, text, some) for text, some in lines.items()}


def _telling_word(street: Words) -> str:
    return max(street, key=lambda word: (word not in ABBREVIABLE, len(word)), default="")


def _alike_words(words: Sequence[str], vocabulary: Sequence[str]) -> dict[str, list[str]]:
    known = [word for word in vocabulary if not word.isdigit()]
    words, alike = words[: _MOST_COMPARISONS // max(len(known), 1)] if known else [], {}
    for first in range(0, len(words), 64):
        batch = words[first : first + 64]
        scores = process.cdist(batch, known, scorer=fuzz.ratio, score_cutoff=_LEAST_LIKENESS, dtype=np.uint8)
        for word, row in zip(batch, scores, strict=True):
            alike[word] = [known[at] for at in sorted(np.flatnonzero(row), key=row.item)[-_SUGGESTED:]]
    return alike


def _best_of(matcher: AddressMatcher, text: str, lines: Lines) -> list[str]:
    if len(lines) > _SHORTLISTED:
        lines = lines[:: len(lines) // _MOST_LINES + 1]
        shared = matcher.index.have(lines, words_of(folded(text))[:12]).sum(axis=1)
        lines = lines[np.argsort(-shared, kind="stable")[:_SHORTLISTED]]
    entries = list(dict.fromkeys(map(matcher.text, lines.tolist())))
    best = process.extract(
        text, entries, scorer=fuzz.token_sort_ratio, processor=str.casefold, limit=_SUGGESTED
    )
    return [entry for entry, _, _ in best]
