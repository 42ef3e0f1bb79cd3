"""The tables and charts of `vrpmd fleet-size` and `vrpmd history`."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ....day.fleet_size import FleetCurve
from ..wording import Wording, money
from .charts import PER_CENT, Axis, Chart, Series, clock_axis, count_axis, duration_axis, whole_axis
from .pages import render_page

Values = Sequence[float | None]
_COUNT = "{:,}".format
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
    def each(name: str) -> list[Any]:
        return [getattr(point, name) for point in curve.points]

    def clocks(name: str) -> list[str]:
        return [say.clock(time and time.timestamp()) for time in each(name)]

    sizes, completions = each("vehicles"), each("completion_s")
    plot = _Plotter(whole_axis(sizes[0], sizes[-1]), sizes, [str(size) for size in sizes], say)
    percent = f"{curve.confidence or 0:g}"
    likely = say("done_with_confidence", percent=percent)
    lines = {say("completion"): completions} | (
        {likely: each("likely_completion_s")} if curve.confidence else {}
    )
    done = plot.durations(say("by_vehicles", what=say("completion")), lines)
    driving = plot.durations(say("by_vehicles", what=say("driving")), {"": each("driving_s")})
    verdict = ""
    if curve.finish_by:
        target, fewest = curve.finish_by.timestamp(), curve.fewest_vehicles
        verdict = say("fewest" if fewest else "none_in_time", time=say.clock(target), n=fewest or sizes[-1])
        verdict += f" {say('with_confidence', percent=percent)}" if curve.confidence else ""
        if (obstacle := curve.obstacle) and not fewest:
            earliest = say.clock(obstacle.earliest_end.timestamp())
            verdict = say("too_soon", time=say.clock(target), order=obstacle.order_id, earliest=earliest)
        done = _with_level(done, f"{say('target')} {say.clock(target)}", target - start.timestamp())
    table = {
        say("vehicles"): [_size(size, curve.fleet, say) for size in sizes],
        say("done"): clocks("completion_time"),
        likely: clocks("likely_completion_time"),
        say("completion"): _texts(say.elapsed, completions),
        **{say(name): _texts(say.duration, each(f"{name}_s")) for name in ("driving", "paid")},
        say("cost"): _texts(money, each("cost")),
        say("unplanned"): _texts(_COUNT, each("orders_unplanned")),
    }
    notes = {"too_few": None in completions, "copies": sizes[-1] > curve.fleet}
    return Trend(
        say("fleet_size"),
        f"{site} · {say.day}",
        *_by_row(table),
        completions=completions,
        charts=[done, driving, *_cost_chart(curve, start.timestamp(), say)],
        verdict=verdict,
        notes=[say(key) for key, applies in notes.items() if applies]
        + [say.spreads(curve.forecast_source)] * bool(curve.confidence),
        picked=sizes.index(curve.fewest_vehicles) if curve.fewest_vehicles else None,
    )


def _cost_chart(curve: FleetCurve, start: float, say: Wording) -> Iterator[Chart]:
    """What an earlier finish costs: in money, or with no prices in paid hours."""
    if timed := [(p, start + p.completion_s) for p in curve.points if p.completion_s is not None]:
        points, ends = zip(*timed, strict=True)
        names = [f"{say('vehicles')} {point.vehicles}, {say.clock(end)}" for point, end in timed]
        plot = _Plotter(clock_axis(min(ends) - 300, max(ends), say), ends, names, say)
        costs, hours = ({"": [getattr(point, name) for point in points]} for name in ("cost", "paid_s"))
        if points[0].cost is None:
            yield plot.durations(say("against_finish", what=say("paid")), hours)
        else:
            yield plot.chart(say("against_finish", what=say("cost")), costs, count_axis, money)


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
    counts = {"orders": "orders_planned", "unplanned": "orders_unplanned", "vehicles": "vehicles_used"}
    table = {
        say("date"): plot.names,
        say("version"): [day["version"] for day in days],
        **{say(key): [_COUNT(day[name]) for day in days] for key, name in counts.items()},
        say("done"): [_clock(day, "completion_time", say) for day in days],
        say("gap"): [_gap(day, say) if day["completion_time"] else "" for day in days],
        say("driving"): _texts(say.duration, when_served("driving_s")),
        **{title: _texts(say.duration, values) for title, values in hours.items()},
        say("cost"): _texts(money, costs := when_served("cost")),
    }
    charts = [
        plot.durations(say("completion"), both_plans("completion_s")),
        plot.durations(say("driving"), both_plans("driving_s")),
        plot.chart(say("orders"), orders, count_axis, _COUNT),
        plot.durations(say("customers_wait"), waits),
        plot.durations(say("paid"), hours),
        *[plot.chart(say("cost"), {"": costs}, count_axis, money)] * any(costs),
    ]
    title, subtitle = say("history"), f"{days[-1]['site']} · {dates[0]} – {dates[-1]}"
    annex = _closed_trend(days, plot, say)
    return Trend(title, subtitle, *_by_row(table), when_served("completion_s"), charts, annex=annex)


def _by_row(table: Mapping[str, Sequence[str]]) -> tuple[list[str], list[Sequence[str]]]:
    """The titles and the rows, without the columns that are blank throughout."""
    titles = [title for title, cells in table.items() if any(cells)]
    return titles, list(zip(*(table[title] for title in titles), strict=True))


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
                *_texts("{:.0f}%".format, [_share_held(day)]),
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
                [f"{x}: {value}" for x, value in zip(self.names, _texts(text, values), strict=True)],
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


def _gap(day: Mapping[str, Any], say: Wording) -> str:
    return say("optimal") if day["status"] == "optimal" and not day["gap"] else f"{day['gap']:.1%}"


def _clock(day: Mapping[str, Any], name: str, say: Wording) -> str:
    """On the clock of the plan itself, whatever zone this command was given."""
    if not day[name]:
        return ""
    time = dt.datetime.fromisoformat(day[name])
    return replace(say, date=day["delivery_date"], zone=time.tzinfo).clock(time.timestamp())


def _texts(text: Callable[[float], str], values: Values) -> list[str]:
    return ["" if value is None else text(value) for value in values]
