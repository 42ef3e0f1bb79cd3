"""Every file of one version, but for the manifest, which the store adds."""

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...schemas.closing import EARLIER_ORDERS, ClosingFigures
from ...schemas.outputs import CARRIED, FixedRoutes, Kpis
from ...schemas.settings import Settings
from ..common.safe_csv import to_csv
from ..day.forecast import forecast_of
from ..day.model import DayModel, is_shipment
from ..day.plan import PLAN_FILE, Plan, trips_of, until_last_stop
from ..day.steps import Driver
from ..day.vehicle_days import VehicleDay, vehicle_days
from ..intake.day import day_to_files
from ..intake.places.unplaced import UNPLACED_FILE, places_record, unplaced_table
from ..intake.validation import VALIDATION_FILE, validation_file
from .documents import PlanView, render_documents
from .documents.fonts import unprintable_warnings
from .kpis import make_kpis, unplanned_warnings, with_forecast
from .links import driver_links
from .tables import make_tables


@dataclass(frozen=True, eq=False)
class Draft:
    """A verified plan that only lacks its version. A replan also has the plan it builds on."""

    settings: Settings
    model: DayModel
    plan: Plan
    parent: Plan | None = None
    parent_version: str | None = None
    warnings: Sequence[str] = ()  # those of the run so far
    restores: str | None = None  # an undo: the version whose plan this is
    fixed_routes: FixedRoutes | None = None
    closing: ClosingFigures | None = None
    more_tables: Mapping[str, pa.Table] = field(default_factory=dict)
    earlier: Callable[[str], bytes | None] = lambda name: None  # a file of the parent version

    def files(self, version: str) -> dict[str, bytes]:
        _ = self._geometry, self._links  # which may warn, and the KPIs are to hold that
        tables, kpis = self._figures(version, published=True)
        files = _data_files(tables, kpis) | self._inputs()
        files |= {f"{name}.csv": to_csv(table) for name, table in tables.items()}
        if (unplaced := unplaced_table(self.model.day)) is not None:
            files[UNPLACED_FILE] = to_csv(unplaced)
        view = self._view(tables, kpis.model_dump(mode="json"), version)
        return files | render_documents(view, self.settings.documents)

    def data_files(self, version: str) -> dict[str, bytes]:
        """Without the documents and the CSV files."""
        return _data_files(*self._figures(version, published=False)) | self._inputs()

    def _inputs(self) -> dict[str, bytes]:
        inputs = {**day_to_files(self.model.day), **self.model.to_files(), PLAN_FILE: self.plan.to_bytes()}
        files = {f"inputs/{name}": content for name, content in inputs.items()}
        return files | {VALIDATION_FILE: validation_file(self.model.day.validation)}

    def _figures(self, version: str, *, published: bool) -> tuple[dict[str, pa.Table], Kpis]:
        forecast = forecast_of(self.model, self.plan, self.settings)
        stamp = {"site": self.settings.site, "delivery_date": self.model.day.date, "version": version}
        tables = make_tables(self.model, self.plan, self._days, self.parent, stamp, forecast.intervals)
        kpis = make_kpis(
            self.model, self.plan, self._days, tables, self.settings, version, self._all_warnings()
        )
        warnings = [*kpis.warnings, *unplanned_warnings(kpis.unplanned_by_reason, published=published)]
        kpis = kpis.model_copy(
            update={"restores": self.restores, "fixed_routes": self.fixed_routes, "close": self.closing}
            | {"warnings": warnings, "orders_unresolved": len(self._unresolved)}
        )
        kpis = with_forecast(kpis, forecast.kpis(self.model, self.settings))
        return tables | {name: _stamped(table, version) for name, table in self.more_tables.items()}, kpis

    @cached_property
    def _days(self) -> dict[str, VehicleDay]:
        return vehicle_days(self.model, self.plan)

    @cached_property
    def _unresolved(self) -> list[dict[str, Any]]:
        rows = self.more_tables[EARLIER_ORDERS].to_pylist() if EARLIER_ORDERS in self.more_tables else ()
        return [row for row in rows if row["status"] == "unresolved"]

    def _all_warnings(self) -> list[str]:
        return list(dict.fromkeys([*self.warnings, *self.plan.warnings, *self._unprintable]))

    @cached_property
    def _unprintable(self) -> list[str]:
        rows = self.model.day.orders[["order_id", *CARRIED]].itertuples(index=False)
        texts = ((row[0], "".join(cell for cell in row if isinstance(cell, str))) for row in rows)
        return list(unprintable_warnings(texts))

    def _view(self, tables: Mapping[str, pa.Table], kpis: Mapping[str, Any], version: str) -> PlanView:
        model, settings, now = self.model, self.settings, self.plan.now
        return PlanView(
            site=settings.site,
            date=model.day.date,
            version=version,
            zone=model.day.zone,
            start=model.local(model.origin),
            stops=tables["stops"],
            routes=tables["routes"],
            unplanned=tables["unplanned"],
            changes=tables.get("changes"),
            outcomes=tables.get("outcomes"),
            unresolved=self._unresolved,
            unplaced=unplaced_table(model.day),
            places_credit=". ".join(places_record(model.day).get("credits", ())),
            kpis=kpis,
            warnings=self._all_warnings(),
            depots={
                van["vehicle_id"]: (van["depot_lon"], van["depot_lat"])
                for van in model.fleet.values()
                if None not in (van["depot_lon"], van["depot_lat"])
            },
            ends=self._ends(),
            geometry=self._geometry,
            baseline_ends=self.plan.baseline_ends,
            travel_source=model.travel.source,
            finish_by=model.day.at(settings.finish_by).to_pydatetime() if settings.finish_by else None,
            parent=self.parent_version,
            now=None if now is None else model.local(now),
            steps={key: day.steps for key, day in self._days.items()},
            collections=tables.get("collections"),
            recipients={row["order_id"]: row for row in model.rows.values()},
            events=self.plan.events,
            aboard=dict(self._aboard()),
            loaded=frozenset(self.plan.loaded),
            earlier=self.earlier,
            links=self._links,
        )

    @cached_property
    def _links(self) -> dict[str, str]:
        return driver_links(self.settings, self.model.day.date, self.model.vehicle_ids)

    @cached_property
    def _geometry(self) -> dict[str, Sequence[tuple[float, float]]] | None:
        model, lines = self.model, {}
        for van, steps in self.plan.itineraries.items():
            calls = [step for step in until_last_stop(steps) if step.is_stop or step.kind == "reload"]
            if calls and (
                line := model.travel.of(van).geometry([*map(Driver(model, van).place, [None, *calls])])
            ):
                lines[van] = line
        return lines or None

    def _aboard(self) -> Iterator[tuple[str, str]]:
        """The unplanned parcels on each vehicle, also those whose door it has passed on this trip."""
        plan, day, now = self.plan, self.model.day, self.plan.now or 0
        returned = {event.order_id for event in plan.events if event.status == "returned"}
        passed = {
            step.order_id: van
            for van, steps in plan.itineraries.items()
            for step in trips_of([step for step in steps if step.kind == "pass" or step.end < now])[-1]
            if step.kind == "pass" and step.order_id not in returned
        }
        for left in plan.unserved:
            row = self.model.rows[left.order_id]
            van = left.aboard or (not is_shipment(row) and passed.get(left.order_id))
            if van and (any(map(row.get, day.demand_columns)) or not any(map(row.get, day.pickup_columns))):
                yield left.order_id, van

    def _ends(self) -> dict[str, tuple[str | None, tuple[float, float] | None]]:
        return {
            van["vehicle_id"]: (
                van["end_id"],
                None if van["end_lat"] is None else (van["end_lon"], van["end_lat"]),
            )
            for van in self.model.fleet.values()
            if self.model.vehicles[van["vehicle_id"]].home is not None
        }


def _stamped(table: pa.Table, version: str) -> pa.Table:
    """A table that was made before its version had a name."""
    if table.column_names[:3] != ["site", "delivery_date", "version"]:
        return table
    return table.set_column(2, "version", pa.array([version] * len(table), pa.string()))


def _data_files(tables: Mapping[str, pa.Table], kpis: Kpis) -> dict[str, bytes]:
    files = {f"{name}.parquet": _to_parquet(rows) for name, rows in tables.items()}
    return {"kpis.json": kpis.model_dump_json(indent=2).encode() + b"\n", **files}


def _to_parquet(table: pa.Table) -> bytes:
    pq.write_table(table, buffer := io.BytesIO())
    return buffer.getvalue()
