import json

from support.views import DEPOT, courier_day, documents, parcel, view_of, whole_day


def features(view, kind):
    collection = json.loads(documents(view)["routes.geojson"])
    assert collection.keys() == {"type", "features"}
    assert collection["type"] == "FeatureCollection"
    return [feature for feature in collection["features"] if feature["properties"]["kind"] == kind]


def test_longitude_comes_first_and_a_second_trip_passes_the_depot():
    parcels = [parcel("A", lon=127.1, lat=37.1), parcel("B", minute=60, trip=2, lon=127.2, lat=37.2)]
    view = view_of(parcels, reloads={("van-1", 2): (35, 50)})
    (route,), (depot,), (first, _) = (features(view, kind) for kind in ("route", "depot", "stop"))
    path = [list(DEPOT), [127.1, 37.1], list(DEPOT), [127.2, 37.2]]
    assert route["geometry"] == {"type": "LineString", "coordinates": path}
    assert depot["geometry"] == {"type": "Point", "coordinates": list(DEPOT)}
    assert first["geometry"]["coordinates"] == [127.1, 37.1]
    assert first["properties"]["arrival"] == "2026-03-02T08:10:00+09:00"


def test_the_line_follows_the_roads_where_they_are_known():
    roads = [[126.98, 37.55], [126.99, 37.55], [126.99, 37.553]]
    on, off = features(view_of([parcel("A"), parcel("B", "van-2")], geometry={"van-1": roads}), "route")
    assert on["geometry"]["coordinates"] == roads
    assert (on["properties"]["on_roads"], off["properties"]["on_roads"]) == (True, False)


def test_a_line_is_cut_at_the_antimeridian():
    view = view_of([parcel("A", lon=-179.9, lat=-16.4)], depots={"van-1": (179.7, -16.8)})
    parts = [[[179.7, -16.8], [180, -16.5]], [[-180, -16.5], [-179.9, -16.4]]]
    assert features(view, "route")[0]["geometry"] == {"type": "MultiLineString", "coordinates": parts}


def test_features_without_coordinates_have_no_geometry():
    view = view_of([parcel("A", lon=None, lat=None)])
    assert [features(view, kind)[0]["geometry"] for kind in ("route", "stop", "depot")] == [None] * 3


def test_a_pause_is_a_point_where_the_vehicle_stands():
    view = whole_day(ends={"van-1": (None, (127.2, 37.6))})
    (rest,), (reload,), (end,) = (features(view, kind) for kind in ("break", "reload", "end"))
    collection = features(view, "stop")[1]
    assert collection["properties"]["pickup"] == {"kg": 6}
    assert rest["geometry"] == collection["geometry"]
    assert (reload["geometry"]["coordinates"], end["geometry"]["coordinates"]) == (list(DEPOT), [127.2, 37.6])
    assert [rest["properties"][name][11:16] for name in ("start", "end")] == ["08:26", "08:56"]


def test_a_collection_is_a_point_on_the_line():
    (route,), (shop,), (big, delivery) = (
        features(courier_day(), kind) for kind in ("route", "collection", "stop")
    )
    assert route["geometry"]["coordinates"][1] == shop["geometry"]["coordinates"]
    assert shop["properties"]["sequence"] == delivery["properties"]["from_sequence"] == 1
    assert [big["properties"][name] for name in ("part", "parts", "late_s")] == [1, 2, 240]
