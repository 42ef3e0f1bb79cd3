"""The tables and charts of `vrpmd fleet-size` and `vrpmd history`."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ....day.fleet_size import FleetCurve, FleetPoint
from ..wording import Wording, money
from .charts import PER_CENT, Axis, Chart, Series, clock_axis, count_axis, duration_axis, whole_axis
from .pages import render_page

Values = Sequence[float | None]
_MEANT_TO_HOLD = 80  # per cent of stops end between eta_low and eta_high


@dataclass(frozen=True)
class Trend:
    """A table and its charts, worded once for the terminal and the page."""

    title: str
    subtitle: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    completions: Values  # by row, in seconds
    charts: Sequence[Chart]
    verdict: str = ""
    notes: Sequence[str] = ()
    picked: int | None = None  # the row that the verdict names
    annex: "Trend | None" = None  # a second table, shown below

    def page(self, say: Wording) -> bytes:
        return render_page("trend.html.j2", say, styles=["figures.css"], trend=self)


def fleet_trend(curve: FleetCurve, site: str, start: dt.datetime, say: Wording) -> Trend:
    sizes = [point.vehicles for point in curve.points]
    completions = [point.completion_s for point in curve.points]
    plot = _Plotter(whole_axis(sizes[0], sizes[-1]), sizes, [str(size) for size in sizes], say)
    lines: dict[str, Values] = {say("completion"): completions}
    likely = [say("done_with_confidence", percent=f"{curve.confidence:g}")] if curve.confidence else []
    lines |= {name: [point.likely_completion_s for point in curve.points] for name in likely}
    done = plot.durations(say("by_vehicles", what=say("completion")), lines)
    driving = {say("driving"): [point.driving_s for point in curve.points]}
    verdict = ""
    if curve.finish_by:
        target, fewest = curve.finish_by.timestamp(), curve.fewest_vehicles
        verdict = say("fewest" if fewest else "none_in_time", time=say.clock(target), n=fewest or sizes[-1])
        verdict += f" {say('with_confidence', percent=f'{curve.confidence:g}')}" if curve.confidence else ""
        if (obstacle := curve.obstacle) and not fewest:
            earliest = say.clock(obstacle.earliest_end.timestamp())
            verdict = say("too_soon", time=say.clock(target), order=obstacle.order_id, earliest=earliest)
        done = _with_level(done, f"{say('target')} {say.clock(target)}", target - start.timestamp())
    timed = [point for point in curve.points if point.completion_s is not None]
    priced = ["cost"] * any(point.cost is not None for point in timed)
    notes = {"too_few": None in completions, "copies": sizes[-1] > curve.fleet}
    return Trend(
        title=say("fleet_size"),
        subtitle=f"{site} · {say.day}",
        columns=[
            say("vehicles"),
            say("done"),
            *likely,
            *map(say, ("completion", "driving", "paid", *priced, "unplanned")),
        ],
        rows=[
            (
                _size(point.vehicles, curve.fleet, say),
                say.clock(point.completion_time and point.completion_time.timestamp()),
                *(say.clock(time and time.timestamp()) for time in [point.likely_completion_time] if likely),
                _blank_or(say.elapsed, point.completion_s),
                _blank_or(say.duration, point.driving_s),
                _blank_or(say.duration, point.paid_s),
                *(money(point.cost) for _ in priced),
                f"{point.orders_unplanned:,}",
            )
            for point in curve.points
        ],
        completions=completions,
        charts=[done, plot.durations(say("by_vehicles", what=say("driving")), driving)]
        + ([_cost_chart(timed, start.timestamp(), say)] if timed else []),
        verdict=verdict,
        notes=[say(key) for key, applies in notes.items() if applies]
        + [say.spreads(curve.forecast_source)] * bool(likely),
        picked=sizes.index(curve.fewest_vehicles) if curve.fewest_vehicles else None,
    )


def _cost_chart(points: Sequence[FleetPoint], start: float, say: Wording) -> Chart:
    """What an earlier finish costs: in money, or with no prices in paid hours."""
    ends = [start + (point.completion_s or 0) for point in points]
    names = [
        f"{say('vehicles')} {point.vehicles}, {say.clock(end)}"
        for point, end in zip(points, ends, strict=True)
    ]
    plot = _Plotter(clock_axis(min(ends) - 300, max(ends), say), ends, names, say)
    if points[0].cost is None:
        return plot.durations(
            say("against_finish", what=say("paid")), {"": [point.paid_s for point in points]}
        )
    costs = {"": [point.cost for point in points]}
    return plot.chart(say("against_finish", what=say("cost")), costs, count_axis, money)


def history_trend(days: Sequence[Mapping[str, Any]], say: Wording) -> Trend:
    days = list(map(_as_planned, days))

    def when_served(name: str) -> Values:
        return [day[name] if day["orders_planned"] else None for day in days]

    def both_plans(name: str) -> dict[str, Values]:
        return {say("planned"): when_served(name), say("baseline"): when_served(f"baseline_{name}")}

    dates = [day["delivery_date"] for day in days]
    numbers = [date.toordinal() for date in dates]
    axis = whole_axis(numbers[0], numbers[-1], lambda n: f"{dt.date.fromordinal(n):%m-%d}", most_ticks=6)
    plot = _Plotter(axis, numbers, [str(date) for date in dates], say)
    orders = {say(key): [day[f"orders_{key}"] for day in days] for key in ("planned", "unplanned")}
    waits = {say(key): when_served(f"{key}_s") for key in ("wait_mean", "wait_p90")}
    hours = {say("paid"): when_served("paid_s"), say("idle_hours"): when_served("idle_s")}
    costs = when_served("cost")
    priced = ["cost"] * any(cost is not None for cost in costs)
    columns = (
        "date",
        "version",
        "orders",
        "unplanned",
        "vehicles",
        "done",
        "gap",
        "driving",
        "paid",
        "idle_hours",
        *priced,
    )
    return Trend(
        title=say("history"),
        subtitle=f"{days[-1]['site']} · {dates[0]} – {dates[-1]}",
        columns=[say(key) for key in columns],
        rows=[_day(day, say)[: len(columns)] for day in days],
        completions=when_served("completion_s"),
        charts=[
            plot.durations(say("completion"), both_plans("completion_s")),
            plot.durations(say("driving"), both_plans("driving_s")),
            plot.chart(say("orders"), orders, count_axis, "{:,}".format),
            plot.durations(say("customers_wait"), waits),
            plot.durations(say("paid"), hours),
            *(plot.chart(say("cost"), {"": costs}, count_axis, money) for _ in priced),
        ],
        annex=_closed_trend(days, plot, say),
    )


def _as_planned(day: Mapping[str, Any]) -> Mapping[str, Any]:
    """A closed day with the figures of its morning's plan, which compare with those of other days."""
    if not day.get("morning_version"):
        return day
    morning = {name.removeprefix("morning_"): day[name] for name in day if name.startswith("morning_")}
    return {
        **day,
        **morning,
        **{name: day[f"planned_{name}"] for name in ("completion_time", "completion_s")},
    }


def _closed_trend(days: Sequence[Mapping[str, Any]], plot: "_Plotter", say: Wording) -> Trend | None:
    """Planned against actual, and how often the intervals held."""
    closed = [day for day in days if day.get("morning_version")]
    if not closed:
        return None
    took = {say(key): [day[f"{key}_completion_s"] for day in days] for key in ("actual", "planned")}
    charts, verdict = [plot.durations(say("planned_actual"), took)], ""
    if checked := sum(day["intervals_checked"] for day in closed):
        held = sum(day["intervals_held"] for day in closed)
        verdict = (
            f"{say('intervals_held')}: {held / checked:.0%}. {say('held_of', held=held, checked=checked)}"
        )
        shares = {say("intervals_held"): list(map(_share_held, days))}
        chart = plot.chart(say("intervals_held"), shares, lambda _: PER_CENT, "{:.0f}%".format)
        charts.append(_with_level(chart, f"{say('target')} {_MEANT_TO_HOLD}%", _MEANT_TO_HOLD))
    ends = [(day["actual_completion_s"], day["completion_p90_s"]) for day in closed]
    in_time = [actual <= p90 for actual, p90 in ends if actual and p90]
    counts = ("outcome_delivered", "outcome_failed", "outcome_late", "outcome_unreported")
    return Trend(
        title=say("planned_actual"),
        subtitle=say("closed_days", n=len(closed)),
        columns=[say(key) for key in ("date", "planned", "actual", *counts, "held")],
        rows=[
            (
                str(day["delivery_date"]),
                *(_clock(day, f"{key}_completion_time", say) for key in ("planned", "actual")),
                *(f"{day[key.removeprefix('outcome_')]:,}" for key in counts),
                _blank_or("{:.0f}%".format, _share_held(day)),
            )
            for day in closed
        ],
        completions=[day["actual_completion_s"] for day in closed],
        charts=charts,
        verdict=verdict,
        notes=[say("p90_held", held=sum(in_time), checked=len(in_time))] if in_time else [],
    )


def _share_held(day: Mapping[str, Any]) -> float | None:
    return 100 * day["intervals_held"] / day["intervals_checked"] if day["intervals_checked"] else None


@dataclass(frozen=True)
class _Plotter:
    """Charts that share an x axis. Of a chart's lines, the first is the main one."""

    axis: Axis
    xs: Sequence[float]
    names: Sequence[str]
    say: Wording

    def chart(
        self,
        title: str,
        lines: Mapping[str, Values],
        y: Callable[[float], Axis],
        text: Callable[[float], str],
    ) -> Chart:
        series = [
            Series(
                name,
                list(zip(self.xs, values, strict=True)),
                "other" if index else "main",
                [f"{x}: {_blank_or(text, value)}" for x, value in zip(self.names, values, strict=True)],
            )
            for index, (name, values) in enumerate(lines.items())
        ]
        largest = max(value or 0 for values in lines.values() for value in values)
        return Chart(title, self.axis, y(largest), series[::-1])

    def durations(self, title: str, lines: Mapping[str, Values]) -> Chart:
        return self.chart(title, lines, duration_axis, self.say.duration)


def _with_level(chart: Chart, name: str, y: float) -> Chart:
    if not chart.y.low <= y <= chart.y.high:
        return chart
    level = Series(name, [(chart.x.low, y), (chart.x.high, y)], "other")
    return replace(chart, series=[level, *chart.series])


def _size(vehicles: int, fleet: int, say: Wording) -> str:
    if vehicles == fleet:
        return say("own_fleet", n=vehicles)
    return f"{vehicles} (+{vehicles - fleet})" if vehicles > fleet else str(vehicles)


def _day(day: Mapping[str, Any], say: Wording) -> list[str]:
    counts = [f"{day[name]:,}" for name in ("orders_planned", "orders_unplanned", "vehicles_used")]
    times = [""] * 6
    if day["completion_time"]:
        gap = say("optimal") if day["status"] == "optimal" and not day["gap"] else f"{day['gap']:.1%}"
        hours = (_blank_or(say.duration, day[name]) for name in ("driving_s", "paid_s", "idle_s"))
        times = [_clock(day, "completion_time", say), gap, *hours, money(day["cost"])]
    return [str(day["delivery_date"]), day["version"], *counts, *times]


def _clock(day: Mapping[str, Any], name: str, say: Wording) -> str:
    """On the clock of the plan itself, whatever zone this command was given."""
    if not day[name]:
        return ""
    time = dt.datetime.fromisoformat(day[name])
    return replace(say, date=day["delivery_date"], zone=time.tzinfo).clock(time.timestamp())


def _blank_or(text: Callable[[float], str], value: float | None) -> str:
    return "" if value is None else text(value)
