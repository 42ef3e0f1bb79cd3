"""What matching forgives, and what it never does."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from vrpmd.flows.geo.addresses.matching import AddressMatcher
from vrpmd.flows.geo.addresses.suggestions import nearest_entries

BOOK = {
    "mill": "Mühleweg 12, 9490 Vaduz",
    "mill a": "Mühleweg 12a, 9490 Vaduz",
    "land vaduz": "Landstrasse 5, 9490 Vaduz",
    "land schaan": "Landstrasse 5, 9494 Schaan",
    "range": "Landstrasse 71-75, 9494 Schaan",
    "old land": "Alte Landstrasse 9, 9494 Schaan",
    "saint": "St. Luzi-Strasse 3, 9492 Eschen",
    "baker": "221B Baker Street, London NW1 6XE",
    "main": "100 North Main Street, Springfield, IL 62701, US",
    "fifth": "350 Fifth Avenue, New York, NY 10118",
    "lepic": "12 bis rue Lepic, 75018 Paris",
    "teheran": "서울특별시 강남구 테헤란로 152",
    "lane": "서울특별시 강남구 테헤란로7길 22",
    "sub": "경기도 성남시 분당구 판교역로 166-1",
}


@pytest.fixture(scope="module")
def matcher():
    return AddressMatcher(pa.chunked_array([list(BOOK.values())]))


def fits(matcher, text):
    return [list(BOOK)[line] for line in matcher.match([text])[text].lines]


@pytest.mark.parametrize(
    ("text", "entry"),
    [
        *((text, name) for name, text in BOOK.items()),
        ("MUEHLEWEG  12 , 9490 VADUZ", "mill"),
        ("muhleweg 12", "mill"),
        ("12 Mühleweg, Vaduz, Liechtenstein", "mill"),
        ("Mühleweg 12, 3. Stock, FL-9490 Vaduz", "mill"),
        ("Mühleweg 12 A, Vaduz", "mill a"),
        ("Landstr. 5, Schaan", "land schaan"),
        ("Landstraße 5 9490", "land vaduz"),
        ("Landstr 71 - 75", "range"),
        ("Sankt Luzi Str. 3", "saint"),
        ("Flat 2, 221b Baker St, London", "baker"),
        ("100 N Main St Apt 4, Springfield IL", "main"),
        ("350 5th Ave., New York, NY 10118-0110, USA", "fifth"),
        ("12bis r. Lepic, Paris", "lepic"),
        ("서울 강남구 테헤란로 152 101동 1204호", "teheran"),
        ("서울시 강남구 테헤란로152 (역삼동)", "teheran"),
        ("강남구 테헤란로 7길 22, 3층", "lane"),
        ("경기 성남시 분당구 판교역로 166-1", "sub"),
    ],
)
def test_a_spelling_is_forgiven(matcher, text, entry):
    assert fits(matcher, text) == [entry]


@pytest.mark.parametrize(
    "text",
    [
        *("Mühleweg 1", "Mühleweg 121", "Mühleweg 12b", "Mühleweg 1-2", "Mühleweg 12-14", "Mühleweg, Vaduz"),
        *("Mühleweg 12, Schaan", "Mühleweg 12, 9494 Vaduz", "Mühlenweg 12", "Mühleweg 21, Top 12"),
        *("Landstrasse 9", "Alte Landstrasse 5, Schaan", "Landstrasse 73", "221 Baker Street"),
        *("100 South Main Street, Springfield", "100 N Main St, Springfield, MA, US", "12 rue Lepic"),
        *("서울 강남구 테헤란로 15", "서울 강남구 테헤란로 152-1", "부산 강남구 테헤란로 152", "테헤란로 22"),
        *("서울 강남구 테헤란로 7", "성남시 분당구 판교역로 166", "", "12", ",", "-"),
    ],
)
def test_another_house_street_or_town_is_not(matcher, text):
    assert fits(matcher, text) == []


def test_an_address_without_its_town_fits_every_town_that_has_it(matcher):
    assert fits(matcher, "Landstrasse 5") == ["land vaduz", "land schaan"]


def test_an_entry_does_not_lose_to_another_in_its_town_for_lacking_the_postcode():
    book = ["Au 2, 9490 Vaduz", "Au 2, Vaduz", "Au 2, Schaan"]
    matcher = AddressMatcher(pa.chunked_array([book]))
    assert matcher.match(["2 Au, 9490"])["2 Au, 9490"].lines == [0, 1]


def test_an_entrys_very_words_settle_a_doubt_unless_it_comes_from_a_map():
    book = pa.chunked_array([["Au 2", "Au 2, Vaduz"]])
    for is_from_a_map, lines in (([False, True], [0]), ([True, False], [0, 1])):
        assert AddressMatcher(book, np.array(is_from_a_map)).match(["au 2"])["au 2"].lines == lines


def test_the_nearest_entries_are_suggested(matcher):
    nearest = nearest_entries(matcher, ["Mühlenweg 12, Vaduz", "223 Baker St", "Xyzzy 1"])
    assert [found[:1] for found in nearest.values()] == [[BOOK["mill"]], [BOOK["baker"]], []]


def meets(order, entry):
    return bool(AddressMatcher(pa.chunked_array([[entry]])).match([order])[order].lines)


def cases(name):
    """Blocks of lines, between blank lines."""
    blocks = Path(__file__).with_name(name).read_text("utf-8").strip().split("\n\n")
    return [lines for block in blocks if (lines := [line for line in block.split("\n") if line[0] != "%"])]


@pytest.mark.parametrize("lines", cases("same_house.txt"), ids=lambda lines: lines[0])
def test_an_entry_is_found_as_people_write_it_and_they_are_found_by_the_entry(lines):
    entry, *orders = lines
    assert [order for order in orders if not meets(order.removeprefix("> "), entry)] == []
    assert [order for order in orders if order[0] != ">" and not meets(entry, order)] == []


@pytest.mark.parametrize("lines", cases("other_houses.txt"), ids=lambda lines: lines[0])
def test_no_house_is_taken_for_one_that_looks_like_it(lines):
    pairs = [(order.removeprefix("> "), entry) for order, entry in permutations(lines, 2) if entry[0] != ">"]
    assert [pair for pair in pairs if meets(*pair)] == []


def test_a_district_and_a_cep_find_their_house_among_many_towns():
    book = [f"Rua Sete, 10, Vila {name}, 312{n:02}-520" for n, name in enumerate("ABCDEFGHIJKLMNOPQ", 1)]
    texts = ["Rua 7, 10, 31203520", "Rua Sete, 10 - Centro, Vila C - MG"]
    found = AddressMatcher(pa.chunked_array([book])).match(texts)
    assert [found[text].lines for text in texts] == [[2], [2]]
