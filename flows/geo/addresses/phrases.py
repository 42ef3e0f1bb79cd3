"""Finding the lines of a large book that hold a phrase, however it is spaced.

Parsing millions of entries would take minutes. Here only each distinct word is looked at in Python. Runs of
words are then compared by a rolling hash, which may give a line too many but none too few.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute
from numpy.typing import NDArray

from .house_number import NUMBER_SIGNS
from .parsing import LONGEST_STREET
from .spelling import folded, skeleton, words_of

Lines = NDArray[np.intp]
NO_LINES: Lines = np.empty(0, np.intp)

_PRIME = 2**32 - 5
_LINES_AT_ONCE = 2**13
_WIDEST_LINE = 24  # words
_SKIPPED = {*NUMBER_SIGNS, "번지", "의"}


def phrase_hash(text: str) -> int:
    return int.from_bytes(text.encode()) % _PRIME


def loose(word: str) -> str:
    return "" if word in _SKIPPED else skeleton(word)


def lines_of(hashes: Iterable[int], found: dict[int, Lines]) -> Lines:
    """The lines that were found for any of the hashes."""
    parts = [found[key] for key in set(hashes) if key in found]
    return np.unique(np.concatenate(parts)) if len(parts) > 1 else parts[0] if parts else NO_LINES


class PhraseIndex:
    """The words of all lines stand in one array, as numbers in `vocabulary`."""

    def __init__(self, lines: pa.ChunkedArray) -> None:
        ids: dict[str, int] = {}
        known: dict[str, list[int]] = {}
        words, counts = [np.empty(0, np.int32)], [np.zeros(1, np.int64)]
        for first in range(0, len(lines), _LINES_AT_ONCE * 32):
            block = lines.slice(first, _LINES_AT_ONCE * 32).combine_chunks().fill_null("")
            split = pyarrow.compute.call_function("ascii_split_whitespace", [block])
            pieces = split.flatten().dictionary_encode()
            distinct = pieces.dictionary.to_pylist()
            for piece in distinct:
                if piece not in known:
                    known[piece] = [ids.setdefault(word, len(ids)) for word in words_of(folded(piece))]
            found, ends = _expanded([known[piece] for piece in distinct], pieces.indices.to_numpy())
            words.append(found)
            counts.append(np.diff(ends[split.offsets.to_numpy()]))
        self.vocabulary = list(ids)
        self._words, self._starts = np.concatenate(words), np.concatenate(counts).cumsum()

    def holding(self, hashes: Iterable[int], *, exact_accents: bool = False) -> dict[int, Lines]:
        """The lines in which a run of words has each hash. Words count as `loose` unless `exact_accents`."""
        values, shifts = self._hashed(str) if exact_accents else self._loose
        wanted = _Wanted(hashes)
        for starts in self._blocks() if wanted else ():
            words = self._words[starts[0] : starts[-1]]
            value, shift = values[words], shifts[words]
            run = value
            for length in range(1, min(LONGEST_STREET + 2, int(np.diff(starts).max())) + 1):
                at = wanted.among(run) + starts[0]
                lines = np.searchsorted(self._starts, at, side="right") - 1
                within = at + length <= self._starts[lines + 1]
                wanted.note(run[at - starts[0]][within], lines[within])
                run = _reduced(run[:-1] * shift[length:] + value[length:])
        return wanted.lines()

    def equal_to(self, hashes: Iterable[int]) -> dict[int, Lines]:
        """The lines whose `loose` words, all together, have each hash."""
        (values, shifts), wanted = self._loose, _Wanted(hashes)
        whole = np.zeros(len(self._starts) - 1, np.uint64)
        lines, at = np.arange(len(whole)), self._starts[:-1]
        while len(lines := lines[(going := at < self._starts[lines + 1])]):
            words = self._words[at := at[going]]
            whole[lines] = _reduced(whole[lines] * shifts[words] + values[words])
            at = at + 1
        wanted.note(whole[found := wanted.among(whole)], found)
        return wanted.lines()

    def have(self, lines: Lines, words: Sequence[str]) -> NDArray[np.bool_]:
        """For each line and each of the words, whether it is there, as far as `loose` can tell."""
        hashes = np.array([phrase_hash(loose(word)) for word in words], np.uint64)
        return (self._loose[0][self._words_of(lines)][:, :, None] == hashes).any(axis=1)

    def have_a_short_number(self, lines: Lines) -> NDArray[np.bool_]:
        return np.asarray(self._is_short_number[self._words_of(lines)].any(axis=1))

    def _words_of(self, lines: Lines) -> NDArray[np.int32]:
        """A row for each line, padded with its last word."""
        first, last = self._starts[lines, None], self._starts[lines + 1, None] - 1
        width = min(_WIDEST_LINE, int((last - first).max(initial=0)) + 1)
        return self._words[np.minimum(first + np.arange(width), last)]

    @cached_property
    def _is_short_number(self) -> NDArray[np.bool_]:
        return np.array([word.isdigit() and len(word) < 4 for word in self.vocabulary], bool)

    @cached_property
    def _loose(self) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
        return self._hashed(loose)

    def _hashed(self, form: Callable[[str], str]) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
        """Each word's hash, and what the hash of the text before it is multiplied by."""
        texts = list(map(form, self.vocabulary))
        shifts = [pow(256, len(text.encode()), _PRIME) for text in texts]
        return np.array(list(map(phrase_hash, texts)), np.uint64), np.array(shifts, np.uint64)

    def _blocks(self) -> Iterator[NDArray[np.int64]]:
        for first in range(0, len(self._starts) - 1, _LINES_AT_ONCE):
            yield self._starts[first : first + _LINES_AT_ONCE + 1]


class _Wanted:
    """Some hashes, and the lines in which each has been seen."""

    def __init__(self, hashes: Iterable[int]) -> None:
        self._hashes = np.unique(np.fromiter(hashes, np.uint64))
        size = 32 << len(self._hashes).bit_length()  # small enough to stay in the processor's cache
        self._may_be_wanted, self._mask = np.zeros(size, bool), np.uint64(size - 1)
        self._may_be_wanted[self._hashes & self._mask] = True
        self._seen = [np.empty(0, np.uint64)]

    def __bool__(self) -> bool:
        return bool(len(self._hashes))

    def among(self, hashes: NDArray[np.uint64]) -> Lines:
        at = np.flatnonzero(self._may_be_wanted.take((hashes & self._mask).view(np.int64)))
        return at[self._hashes.take(np.searchsorted(self._hashes, hashes[at]), mode="clip") == hashes[at]]

    def note(self, hashes: NDArray[np.uint64], lines: Lines) -> None:
        self._seen.append(hashes << np.uint64(32) | lines.astype(np.uint64))

    def lines(self) -> dict[int, Lines]:
        seen = np.sort(np.concatenate(self._seen))
        seen = seen[np.append(True, seen[1:] != seen[:-1])] if len(seen) else seen
        hashes, lines = seen >> np.uint64(32), (seen & np.uint64(2**32 - 1)).astype(np.intp)
        firsts = np.flatnonzero(np.append(True, hashes[1:] != hashes[:-1]))[: len(seen)]
        return dict(zip(hashes[firsts].tolist(), np.split(lines, firsts[1:]), strict=False))


def _reduced(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Modulo the prime. NumPy divides by a constant much faster than it takes the remainder."""
    return values - values // np.uint64(_PRIME) * np.uint64(_PRIME)


def _expanded(
    words: Sequence[Sequence[int]], pieces: NDArray[np.int32]
) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """The words of each of the pieces in turn, and where each piece's words begin."""
    expanded = pa.array(words, pa.list_(pa.int32())).take(pieces)
    return expanded.flatten().to_numpy(), expanded.offsets.to_numpy().astype(np.int64)
