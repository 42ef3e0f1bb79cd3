"""A synthetic order system and depot over many days, which knows what truly became of each parcel.

It sees the product only through the files that it writes and the published tables.
"""

import datetime as dt
import multiprocessing
import os
import random
import signal
from collections import Counter
from itertools import count

from support.line_site import LineSite

from vrpmd.flows import pipeline, read_plan
from vrpmd.flows.outputs import draft as files
from vrpmd.schemas.settings import load_settings

MAX_ATTEMPTS = 2
PLACES = {f"p{n}": 3 * n for n in range(1, 9)}
COMMANDS = {"plan": pipeline.plan, "replan": pipeline.replan, "close": pipeline.close}


def run(command, settings, date, given, killed_at=None):
    """In a process of its own, `killed_at` is the number of the rename before which it dies."""
    if multiprocessing.parent_process():
        files.render_documents = lambda view, settings: {}
        renames = count(1)

        def deadly(rename):
            return lambda *names: (
                os.kill(os.getpid(), signal.SIGKILL) if next(renames) == killed_at else rename(*names)
            )

        os.replace, os.rename = deadly(os.replace), deadly(os.rename)
    return COMMANDS[command](load_settings(**settings), date, **given)


class SimulatedWeek:
    def __init__(self, folder, seed):
        self.rng, self.site = (
            random.Random(seed),
            LineSite(folder, PLACES, "vehicle_id,capacity,max_trips a,3,1 b,3,1"),
        )
        self.site.settings |= {"iterations": 100, "max_attempts": MAX_ATTEMPTS, "regulars_days": 3}
        self.orders = {}  # the export's rows, by id
        self.accepted = set()  # those that a published day has had
        self.delivered, self.failures = set(), Counter()
        self.collected, self.handed_over = set(), Counter()  # from the sender; how much, to the customer
        self.seen = Counter()  # the sums of some KPIs
        self.unheard = {}  # by day, the reports that no close has been given
        self._processes = multiprocessing.get_context("forkserver")
        self._processes.set_forkserver_preload(["vrpmd.flows.pipeline"])

    def start(self, command, date, killed_at=None, **given):
        process = self._processes.Process(
            target=run, args=(command, self.site.settings, date, given, killed_at)
        )
        process.start()
        return process

    def do(self, command, date, **given):
        """Now and then it is killed while it publishes, and has to be run again."""
        if self.rng.random() < 0.15:
            process = self.start(command, date, self.rng.randint(1, 3), **given)
            process.join()
            assert process.exitcode in (0, -signal.SIGKILL)
        return run(command, self.site.settings, date, given)

    def book(self, date):
        key = f"o{len(self.orders):02}"
        place = self.rng.choice(list(PLACES))
        row = {"order_id": key, "location_id": place, "demand": 1, "delivery_date": date, "status": "open"}
        if self.rng.random() < 0.25:
            row["from_id"] = self.rng.choice(list(PLACES))
        elif self.rng.random() < 0.15:
            row |= {"demand": 4, "split": "yes", "priority": 5}
        if self.rng.random() < 0.3:
            row["due_date"] = date + dt.timedelta(self.rng.randint(1, 2))
        self.orders[key] = row
        return row

    def customers_call(self, date):
        """Those whose parcel is known to be at the depot cancel, or ask for a later day."""
        for key in sorted(self.accepted - self.delivered - self.cancelled - self.unreported):
            if (luck := self.rng.random()) < 0.15:
                self.orders[key]["status"] = "cancelled"
            elif luck < 0.3:
                self.orders[key]["delivery_date"] = date + dt.timedelta(self.rng.randint(0, 2))

    def night(self, date, new):
        for _ in range(new):
            self.book(date)
        self.book(date + dt.timedelta(1))  # so that flexible orders have a day ahead to go on
        self.site.settings["orders"] = self.site.file(list(self.orders.values()))
        return self.do("plan", date)

    def add_at_once(self, date):
        added = [self.site.file([self.book(date)]) for _ in range(2)]
        processes = [self.start("replan", date, now="06:00", add=file) for file in added]
        for process in processes:
            process.join()
            assert process.exitcode == 0
        return read_plan(self.site.settings["out"], date)

    def break_down(self, date):
        return self.do("replan", date, now="08:04", rescue=["a"])

    def drive(self, plan, luck=0.7):
        self.accepted |= {*plan.stops["order_id"], *plan.unplanned["order_id"]}
        self.unheard[plan.date] = reports = []
        self.collected.update(plan.table("collections")["order_id"].to_pylist())
        for stop in plan.table("stops").to_pylist():
            key, status = stop["order_id"], "delivered" if self.rng.random() < luck else "failed"
            self.handed_over[key] += dict(stop["demand"])[""] * (status == "delivered")
            time = self.rng.choice(["09:00", "09:00", "", "nine"])
            reports.append({"order_id": key, "status": status, "time": time, "part": stop["part"]})
        self.delivered = {key for key, row in self.orders.items() if self.handed_over[key] == row["demand"]}
        self.failures.update({row["order_id"] for row in reports if row["status"] == "failed"})

    def close(self, date, share=1):
        heard = [row for row in self.unheard[date] if self.rng.random() < share]
        self.do("close", date, progress=self.site.file(heard) if heard else None)
        self.unheard[date] = [row for row in self.unheard[date] if row not in heard]

    @property
    def cancelled(self):
        return {key for key, row in self.orders.items() if row["status"] == "cancelled"}

    @property
    def unreported(self):
        return {row["order_id"] for rows in self.unheard.values() for row in rows}

    def check(self, plan):
        """Every order is known to have ended, is in this day, or is listed: just one, and the right one."""
        today = [*plan.stops["order_id"], *plan.unplanned.query("reason != 'cancelled'")["order_id"]]
        today = [
            key for at, key in enumerate(today) if "split" not in self.orders[key] or key not in today[:at]
        ]
        rows = plan.table("earlier_orders").to_pylist()
        assert len({row["order_id"] for row in rows}) == len(rows)
        unresolved = [row["order_id"] for row in rows if row["status"] == "unresolved"]
        waiting = [
            row["order_id"] for row in rows if row["status"] == "carried" and row["order_id"] not in today
        ]
        ended = (self.delivered - self.unreported) | self.cancelled
        ahead = {key for key, row in self.orders.items() if row["delivery_date"] > plan.date} - ended
        assert sorted([*today, *unresolved, *waiting, *ended, *ahead - self.accepted]) == sorted(self.orders)
        for key in plan.unplanned.query("reason == 'deferred'")["order_id"]:
            assert self.orders[key]["due_date"] > plan.date
        self.seen.update({name: plan.kpis[name] or 0 for name in ("orders_deferred", "orders_regular_kept")})
        asked_for = {key for key, row in self.orders.items() if row["delivery_date"] >= plan.date}
        given_up = {key for key, times in self.failures.items() if times >= MAX_ATTEMPTS} - ended
        assert set(waiting) == ahead & self.accepted
        assert set(unresolved) == self.unreported | (given_up - asked_for)
        for stop in plan.stops.itertuples():
            assert stop.earlier_attempts == self.failures[stop.order_id]
        collections = Counter(plan.table("collections")["order_id"].to_pylist())
        for key, stops in plan.stops.groupby("order_id"):
            owed = self.orders[key]["demand"] - self.handed_over[key]
            assert sum(demand[""] for demand in stops["demand"]) == owed or key in {
                *plan.unplanned["order_id"]
            }
            if not plan.kpis["replanned_at"]:  # a rescue is a collection too
                assert collections[key] == ("from_id" in self.orders[key] and key not in self.collected)
