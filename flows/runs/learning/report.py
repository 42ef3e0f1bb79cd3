"""A fit in sentences, and as a page of charts."""

from collections.abc import Iterator

import numpy as np

from ....schemas.fit import Accuracy, DriveCurve, Fit, HourFactors
from ....schemas.settings import Settings
from ...common.words import counted
from ...outputs.documents.web.charts import (
    PER_CENT,
    Axis,
    Chart,
    Series,
    count_axis,
    duration_axis,
    whole_axis,
)
from ...outputs.documents.web.trends import Trend
from ...outputs.documents.wording import Wording
from .fitting import HeldOutErrors

_SIZE_UNITS = {"distance": "km in a straight line", "matrix": "min by the matrix", "osrm": "min by OSRM"}


def sentences(fit: Fit) -> list[str]:
    return [*_of_the_records(fit), *_of_the_times(fit), *_of_the_test(fit)]


def chart_page(fit: Fit, errors: HeldOutErrors | None, warnings: list[str], settings: Settings) -> bytes:
    records, test = fit.records, fit.held_out
    charts = [*([_error_chart(errors)] if errors else []), *map(_curve_chart, fit.travel)]
    trend = Trend(
        title="Learned times",
        subtitle=f"{settings.site} · {records.first_day} – {records.last_day}",
        columns=["On the days held out", "Median error", "Predicted over actual", "Inside the interval"],
        rows=[_row("Unlearned", test.before), _row("Learned", test.after)] if test else [],
        completions=[],
        charts=charts + ([_hour_chart(fit.hours)] if fit.hours else []),
        verdict=" ".join([*_of_the_test(fit), *warnings]),
        notes=[*_of_the_records(fit), *_of_the_times(fit)],
    )
    return trend.page(Wording("en", records.last_day, settings.zone))


def _of_the_records(fit: Fit) -> Iterator[str]:
    records = fit.records
    days = f"{counted(records.days, 'day')} between {records.first_day} and " * (records.days > 1)
    yield f"Used {records.rows_used:,} of {counted(records.rows, 'row')}, from {days}{records.last_day}."
    yield from (f"Dropped {count:,}: {reason}." for reason, count in records.dropped.items())
    if records.rows_in_batches or records.rows_after_pauses:
        yield (
            f"{records.rows_in_batches:,} scanned in batches and {records.rows_after_pauses:,} after a long "
            "pause count only towards whole routes."
        )


def _of_the_times(fit: Fit) -> Iterator[str]:
    if service := fit.service:
        visit = f", and {service.visit_min:.1f} min for each visit to a door" * (service.visit_min >= 0.05)
        yield f"Service takes {service.order_min:.1f} min for each order{visit}."
    for curve in fit.travel:
        whose = f" by {curve.profile}" if curve.profile else ""
        yield (
            f"A drive{whose} of 1 {_SIZE_UNITS[curve.against]} takes {curve.minutes:.1f} min, "
            f"and one twice as long takes {2**curve.power:.2f} times that."
        )
    if fit.hours:
        factors = fit.hours.weekdays
        yield (
            f"On weekdays drives are slowest from {np.argmax(factors):02}:00 (factor {max(factors):.2f}) "
            f"and quickest from {np.argmin(factors):02}:00 ({min(factors):.2f})."
        )
    if fit.pauses.allowance_min >= 0.05:
        yield f"Pauses add {fit.pauses.allowance_min:.1f} min to each drive."
    if last := fit.pauses.before_the_last_stop:
        yield (
            f"{last.share:.0%} of the routes stand about {last.median_min:.0f} min before their last stop. "
            "The drives share that, so earlier stops are planned later than they are usually made."
        )


def _of_the_test(fit: Fit) -> Iterator[str]:
    if not (test := fit.held_out):
        yield "With one day, none can be held out, so the fit is untested."
        return
    yield (
        f"On {counted(test.days, 'day')} held out ({counted(test.stops, 'stop')}), the median error is "
        f"{test.before.error_percent:.0f}% before and {test.after.error_percent:.0f}% after."
    )
    yield (
        f"Predicted over actual goes from {test.before.ratio:.2f} to {test.after.ratio:.2f}, and the stops "
        f"inside their interval from {test.before.inside_percent:.0f}% to {test.after.inside_percent:.0f}%."
    )


def _row(name: str, accuracy: Accuracy) -> list[str]:
    return [
        name,
        f"{accuracy.error_percent:.1f}%",
        f"{accuracy.ratio:.2f}",
        f"{accuracy.inside_percent:.1f}%",
    ]


def _error_chart(errors: HeldOutErrors) -> Chart:
    before, after = (
        [(limit, 100 * float(np.mean(each <= limit))) for limit in range(0, 101, 2)]
        for each in (errors.before, errors.after)
    )
    series = [Series("Unlearned", before, "other"), Series("Learned", after)]
    return Chart("Share of the held-out stops within an error", PER_CENT, PER_CENT, series)


def _curve_chart(curve: DriveCurve) -> Chart:
    sizes = np.linspace(0, curve.up_to, 60)
    seconds = curve.seconds(sizes, np.zeros_like(sizes))
    title = f"A drive{f' by {curve.profile}' * bool(curve.profile)}, against {_SIZE_UNITS[curve.against]}"
    line = Series("Learned", list(zip(sizes.tolist(), seconds.tolist(), strict=True)))
    return Chart(title, count_axis(curve.up_to), duration_axis(seconds[-1]), [line])


def _hour_chart(hours: HourFactors) -> Chart:
    top = int(max(*hours.weekdays, *hours.weekends) * 2) + 1
    factors = Axis(0, top / 2, [(half / 2, f"{half / 2:g}") for half in range(top + 1)])
    weekends, weekdays = (
        [(hour + end, factor) for hour, factor in enumerate(each) for end in (0, 1)]
        for each in (hours.weekends, hours.weekdays)
    )
    clock = whole_axis(0, 24, lambda hour: f"{hour:02}:00", most_ticks=6)
    return Chart(
        "Factor on drives",
        clock,
        factors,
        [Series("Weekends", weekends, "other"), Series("Weekdays", weekdays)],
    )
