"""The synthetic site whose plans are kept as a fixture of each stored format."""

import datetime as dt
from pathlib import Path

from vrpmd.schemas.settings import Settings

DAY, RULES_DAY, COURIER_DAY = (dt.date(2026, 3, day) for day in (2, 3, 4))
SYNTHETIC = {
    "orders.csv": "order_id,demand_kg,service_min,window_start,window_end,requires,recipient,gate\n"
    "007,1.5,5,,,,수취인 007,east\nB,2,5,09:00,10:00,,,\nC,2,5,,,chilled,,\nheavy,99,5,,,,,\nbad,,5,,,,,\n",
    "fleet.csv": "vehicle_id,capacity_kg,skills\nvan-1,10,chilled\n",
    "new.csv": "order_id,demand_kg,service_min\nD,1,5\n",
    # From format 2, a second day has the rules of a vehicle's whole day.
    "rules-orders.csv": "order_id,demand_kg,pickup_kg,service_min,stop_min,window,ready_at,zone,assigned_to\n"
    "007,8,1,5,2,,,east,Kim\nB,4,,5,,08:00-08:10; 10:00-11:00,,,\nC,4,,5,,,08:40,,\n",
    "rules-fleet.csv": "vehicle_id,driver,capacity_kg,max_trips,reload_min,break_min,break_start,break_end,"
    "max_orders,max_km,zones,end_id\nvan-1,Kim,10,2,5,20,09:00,09:30,5,99,east,D\n",
    "routes.csv": "vehicle_id,order_id,sequence\nvan-1,007,1\nvan-1,B,\n",
    "traffic.csv": "from,factor\n08:00,1.5\n09:00,1\n",
    "progress.csv": "order_id,status,time\n007,delivered,08:22\n",
    "evening.csv": "order_id,status,time\nC,delivered,09:45\nB,failed,10:05\n",
    # From format 4, a third has prices, a soft window, a shipment, parts, and an order that is deferred.
    "courier-orders.csv": "order_id,location_id,delivery_date,due_date,demand_kg,from_id,split,"
    "window_end,late_min\n"
    "s,C,2026-03-04,,1,007,,08:15,30\np,007,2026-03-04,,15,,yes,,\n"
    "x,heavy,2026-03-04,2026-03-05,1,,,,\ny,heavy,2026-03-05,,1,,,,\n",
    "courier-fleet.csv": "vehicle_id,capacity_kg,max_trips,cost_fixed,cost_per_hour\nvan-1,10,3,50,30\n",
    # Everything lies on one road, ten minutes and five kilometres apart.
    "matrix.csv": "from_id,to_id,seconds,meters\n"
    + "".join(
        f"{a},{b},{600 * abs(i - j)},{5000 * abs(i - j)}\n"
        for i, a in enumerate(["depot", "007", "C", "B", "D", "heavy"])
        for j, b in enumerate(["depot", "007", "C", "B", "D", "heavy"])
    ),
}


def write_site(**settings):
    """In the current folder, so that a manifest holds relative paths."""
    for name, text in SYNTHETIC.items():
        Path(name).write_text(text, encoding="utf-8")
    files = {name: f"{name}.csv" for name in ("orders", "fleet", "matrix")}
    return Settings(
        site="fixture", timezone="Asia/Seoul", method="search", iterations=1000, **files | settings
    )
