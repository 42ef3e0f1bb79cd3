from importlib import resources

from vrpmd.data import generate_day


def test_the_sample_is_the_generator_s_default_day(tmp_path):
    generate_day(whole_day=True).write(tmp_path)
    for name in ("orders.csv", "fleet.csv"):
        assert (tmp_path / name).read_bytes() == resources.files("vrpmd.data").joinpath(
            "sample", name
        ).read_bytes()


def test_the_sample_has_windows_two_sizes_a_shipment_and_a_chilled_van():
    day = generate_day(whole_day=True)
    assert day.orders["from_lat"].count() == 1
    assert day.orders["window_end"].notna().any() and (day.orders["requires"] == "chilled").any()
    assert (day.fleet["capacity_kg"].nunique(), (day.fleet["skills"] == "chilled").sum()) == (2, 1)


def test_rules_can_be_left_out_without_moving_the_orders():
    plain, full = generate_day(60, seed=1, windows=False, chilled=False), generate_day(60, seed=1)
    assert plain.orders[["window_start", "window_end", "requires"]].isna().all(axis=None)
    assert plain.orders["lat"].equals(full.orders["lat"])
    assert not full.orders["lat"].equals(generate_day(60, seed=2).orders["lat"])
