"""An address book from a map."""

import csv
import math
import random
import re
import unicodedata
from collections import defaultdict

import osmium
import pandas as pd
import pytest
from support.command import vrpmd
from support.paths import PROJECT
from support.tables import day_of

LIECHTENSTEIN = PROJECT.parent / "shared" / "osm" / "liechtenstein.osm.pbf"
needs_the_map = pytest.mark.skipif(not LIECHTENSTEIN.exists(), reason=f"needs {LIECHTENSTEIN}")

# Newton is the square from 47, 9 to 47.1, 9.1. The way w3 has been cut off by the extract.
MAP = """\
n1 x9 y47
n2 x9.1 y47
n3 x9.1 y47.1
n4 x9 y47.1
n5 x9.05 y47.05
n6 x9.0502 y47.05
n7 x9.0502 y47.0502
n8 x9.05 y47.0502
n9 Taddr:street=Elm,addr:housenumber=1,addr:postcode=1234,shop=yes x9.05005 y47.05005
n10 Taddr:street=Elm,addr:housenumber=3;5 x9.2 y47.05
n11 Taddr:housenumber=7 x9.2 y47.06
n12 Taddr:place=Green,addr:housenumber=2,addr:city=Oldham x9.01 y47.01
w1 Nn1,n2,n3,n4,n1
w2 Tbuilding=yes,addr:street=Elm,addr:housenumber=1 Nn5,n6,n7,n8,n5
w3 Tbuilding=yes,addr:street=Elm,addr:housenumber=9 Nn5,n98,n99,n5
r1 Ttype=boundary,boundary=administrative,admin_level=8,name=Newton Mw1@outer
"""


@pytest.mark.parametrize(("name", "read"), [("a.csv", pd.read_csv), ("a.parquet", pd.read_parquet)])
def test_a_map_gives_each_door_once_with_its_town_and_the_credit(tmp_path, name, read):
    (extract := tmp_path / "map.opl").write_text(MAP)
    said = vrpmd("addresses", extract, "--output", tmp_path / name, "--json").json
    book = read(tmp_path / name)
    assert book[["address", "lat", "lon"]].to_numpy().tolist() == [
        ["Elm 3", 47.05, 9.2],
        ["Elm 5", 47.05, 9.2],
        ["Elm 1, 1234 Newton", 47.0501, 9.0501],
        ["Green 2, Oldham", 47.01, 9.01],
    ]
    assert book["credit"].str.contains("OpenStreetMap contributors").all()
    assert (said["left_out"], said["without_a_town"]) == ({"street": 1, "position": 1}, 2)
    assert "--force" in vrpmd("addresses", extract, "--output", tmp_path / name).stderr


OTHER_TAGS = """\
n1 x9 y47
n2 x9.0002 y47
n3 x9.0002 y47.0002
n4 Taddr:housenumber=7 x9 y47.01
n5 Taddr:housenumber=8,addr:street=Corner x9 y47.02
n6 Taddr:housenumber=1355/4,addr:streetnumber=4,addr:street=Dlouhá,addr:city=Praha x9 y47.03
n7 Taddr:housenumber=14,addr:street=Rue%20%Haute%20%-%20%Hoogstraat,addr:street:fr=Rue%20%Haute,\
addr:street:nl=Hoogstraat,addr:street:type=Rue,\
addr:city=Bruxelles%20%-%20%Brussel,addr:city:nl=Brussel x9 y47.04
n8 Taddr:housenumber=2140,addr:street=South%20%600%20%East x9 y47.05
n9 Taddr:housenumber=120,addr:street=Rua%20%9%20%de%20%Julho x9 y47.06
w4 Tbuilding=yes,addr:housenumber=9 Nn1,n2,n3,n1
r1 Ttype=associatedStreet,name=Rue%20%Basse,addr:city=Lille Mn4@house,n5@house,w4@house
"""


def test_streets_in_two_languages_street_numbers_and_street_relations_place_orders(tmp_path):
    (extract := tmp_path / "map.opl").write_text(OTHER_TAGS, "utf-8")
    assert vrpmd("addresses", extract, "--output", tmp_path / "book.csv").status == 0
    found = {"7 rue Basse, Lille": 47.01, "9 rue Basse": 47.0, "Corner 8": 47.02, "Dlouhá 4, Praha": 47.03}
    found |= {"Dlouhá 1355/4": 47.03, "Hoogstraat 14, Brussel": 47.04, "Rue Haute 14, Bruxelles": 47.04}
    found |= {"2140 S 600 E": 47.05, "Rua 9 de Julho, 120": 47.06}
    typed = [*found, "8 rue Basse", "Rue 14", "Dlouhá 1355/6", "600 S 2140 E", "Rua 9, 120"]
    orders = pd.DataFrame({"address": typed}).rename_axis("order_id").to_csv()
    day = day_of(tmp_path, orders, "vehicle_id,lat,lon\nvan,47,9\n", places=str(tmp_path / "book.csv"))
    assert dict(zip(day.orders["address"], day.orders["lat"].round(3), strict=True)) == found


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [("a.osm.pbf", None, "no map file"), ("a.osm.pbf", "<html>", "not a whole"), ("a.opl", "", "no house")],
)
def test_a_file_without_addresses_is_refused(tmp_path, name, content, said):
    if content is not None:
        (tmp_path / name).write_text(content)
    ran = vrpmd("addresses", tmp_path / name, "--output", tmp_path / "book.csv")
    assert ran.status == 2 and said in ran.stderr and not (tmp_path / "book.csv").exists()


def tagged_houses():
    """Straight from the tags: street, number, postcode, town, and the corners of what bears them."""
    for thing in osmium.FileProcessor(LIECHTENSTEIN, osmium.osm.NODE | osmium.osm.WAY).with_locations():
        if "addr:housenumber" in thing.tags and "addr:street" in thing.tags:
            parts = [
                thing.tags.get(f"addr:{key}", "") for key in ("street", "housenumber", "postcode", "city")
            ]
            yield *parts, [(node.lat, node.lon) for node in ([thing] if thing.is_node() else thing.nodes)]


def typed(draw, street, number, postcode, town):
    line = draw.choice([f"{street} {number}", f"{number} {street}", f"{street}  {number}"])
    line = re.sub("(?<=[sS]tr)asse", draw.choice(["asse", ".", "aße", ""]), line)
    flat = draw.choice(["", "", "2. Stock", "Wohnung 4", "Apt 12"])
    place = f"{draw.choice([postcode, ''])} {town}".strip()
    text = draw.choice([", ", " , "]).join(
        filter(None, [line, flat, place, draw.choice(["", "Liechtenstein"])])
    )
    spelled_out = text.translate(str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae"}))
    bare = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    return draw.choice([str, str.upper, str.lower])(draw.choice([text, spelled_out, bare]))


def letters(street):
    """Without accents, since a false number on Bödastrasse may be typed as a true one on Bodastrasse."""
    return re.sub("[^a-z]", "", unicodedata.normalize("NFD", street.casefold()))


def lies_at(point, corners):
    """Within the building's box, or 30 m from it."""
    gaps = [
        max(min(side) - at, at - max(side), 0)
        for at, side in zip(point, zip(*corners, strict=True), strict=True)
    ]
    return math.hypot(gaps[0], gaps[1] * math.cos(math.radians(47))) * 111_200 <= 30


@pytest.mark.slow
@needs_the_map
def test_a_countrys_typed_addresses_are_placed_at_their_buildings_and_nowhere_else(tmp_path):
    assert vrpmd("addresses", LIECHTENSTEIN, "--output", tmp_path / "book.csv").status == 0
    draw, houses, numbers = random.Random(0), list(tagged_houses()), defaultdict(set)
    for thing in osmium.FileProcessor(LIECHTENSTEIN).with_filter(osmium.filter.KeyFilter("addr:street")):
        street, number = thing.tags["addr:street"], thing.tags.get("addr:housenumber", "")
        numbers[letters(street)] |= set(re.split(r"\W+", number.lower()))
    orders = {f"real-{at}-{n}": typed(draw, *house[:4]) for at, house in enumerate(houses) for n in range(3)}
    for at, (street, number, postcode, town, _) in enumerate(houses):
        digits = re.match(r"\d+", number)[0]
        others = {digits, f"{digits}c", f"{digits}1", str(int(digits) + 2)}
        for other in sorted(others - numbers[letters(street)]):
            orders[f"none-{at}-{other}"] = typed(draw, street, other, postcode, town)
    text = pd.Series(orders, name="address").rename_axis("order_id").to_csv(quoting=csv.QUOTE_ALL)
    fleet = "vehicle_id,depot_lat,depot_lon\nvan,47.14,9.52\n"

    placed = day_of(tmp_path, text, fleet, places=str(tmp_path / "book.csv")).orders
    wrong = [
        (order.address, order.placed_at)
        for order in placed.itertuples()
        if order.order_id.startswith("none")
        or not lies_at((order.lat, order.lon), houses[int(order.order_id.split("-")[1])][-1])
    ]
    print(f"{len(placed)} of {3 * len(houses)} placed; {len(orders) - 3 * len(houses)} false numbers")
    assert wrong == []
    assert len(placed) >= 0.95 * 3 * len(houses)
