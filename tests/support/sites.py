"""A tiny site on disk, for tests of how days are run rather than of how they are solved."""

HEADER = "order_id,lat,lon,demand\n"
ORDERS = HEADER + "A,37.51,127.0,1\nB,37.52,127.01,1\nC,37.49,126.98,1\nheavy,37.5,127.02,99\n"
FLEET = "vehicle_id,depot_lat,depot_lon,capacity\nvan-1,37.5,127.0,10\nvan-2,37.5,127.0,10\n"


def write_site(folder, dates=(), *, zone="Asia/Seoul", more=""):
    """The site is named after its folder, and has ORDERS on each of `dates`. Returns the settings file."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "fleet.csv").write_text(FLEET)
    for date in dates:
        (folder / f"orders-{date}.csv").write_text(ORDERS)
    config = folder / "vrpmd.toml"
    config.write_text(
        f'site = "{folder.name}"\ntimezone = "{zone}"\norders = "orders-{{date}}.csv"\nfleet = "fleet.csv"\n'
        f'method = "search"\niterations = 200\n{more}'
    )
    return config
