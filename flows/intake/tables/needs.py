"""What the orders ask for and no vehicle has."""

from collections import defaultdict
from collections.abc import Iterable

from ...common.words import counted
from ..day import Day, vehicle_names

_MOST_WARNINGS = 5


def unmet_needs(day: Day) -> list[str]:
    """A warning for each depot, skill, zone or name, or mix of them, that no vehicle of the day has."""
    wanted = day.orders.loc[~day.orders["cancelled"], ["row", "depot_id", "requires", "zone", "assigned_to"]]
    rows_by_needs: dict[frozenset[str], list[int]] = defaultdict(list)
    zoned = any(day.fleet["zones"])
    for row, depot, skills, zone, name in wanted.fillna("").itertuples(index=False):
        rows_by_needs[_terms([depot], skills, [zone] * zoned, [name])].append(row)
    zones = set(wanted["zone"].dropna())
    offers = {
        _terms([van["depot_id"]], van["skills"], van["zones"] or zones, vehicle_names(van))
        for van in day.fleet.to_dict("records")
    }
    anywhere = frozenset().union(*offers)
    unmet: dict[frozenset[str], list[int]] = defaultdict(list)
    for needs, rows in rows_by_needs.items():
        if not any(needs <= offer for offer in offers):
            unmet[needs - anywhere or needs] += rows
    path, found = day.sources["orders"]["path"], sorted(unmet.items(), key=lambda each: min(each[1]))
    warnings = [
        f"{path}, row {min(rows)}: no vehicle has {' and '.join(sorted(needs))}, so `plan` will leave "
        f"{counted(len(rows), 'order')} out. Correct the orders or the fleet."
        for needs, rows in found[:_MOST_WARNINGS]
    ]
    if rest := sum(len(rows) for _, rows in found[_MOST_WARNINGS:]):
        warnings.append(f"{path}: no vehicle has what another {counted(rest, 'order')} ask for.")
    return warnings


def _terms(*values: Iterable[str]) -> frozenset[str]:
    kinds = ("depot_id", "the skill", "the zone", "the vehicle_id or driver")
    return frozenset(
        f"{kind} {each!r}" for kind, some in zip(kinds, values, strict=True) for each in some if each
    )
