"""A rule that a route breaks, or would break with one more order, in the user's words and units."""

from ...solver import InvalidPlanError, LeftOut
from ..words import counted, some_of
from .model import DEPOT, SKILL, DayModel, Hours


def broken_rule(
    model: DayModel, order_id: str, vehicle_id: str, breach: InvalidPlanError | LeftOut
) -> tuple[str, str]:
    """What goes wrong when the vehicle takes the order, and the remedy. Each names the rule's column."""
    needed, limit = (model.whole_day(vehicle_id, breach.rule, n or 0) for n in (breach.needed, breach.limit))
    row, van = model.rows[order_id], model.vehicles[vehicle_id]

    def times() -> tuple[str, str]:
        return model.clock(model.origin + needed), model.clock(model.origin + limit)

    match breach.rule:
        case rule if (hours := model.hours.get(vehicle_id)) and hours.rule == rule:
            done = "back" if rule == "return_by" else "done"
            why, remedy = too_long(model, hours)
            return f"it would be {done} at {times()[0]}, and {why}", remedy
        case "capacity" | "pickup":
            unit = breach.unit or 0
            load, most = (model.amount(amount / model.scales[unit], unit) for amount in (needed, limit))
            when = " after a pickup" if breach.rule == "pickup" else ""
            column = model.day.capacity_columns[unit]
            return f"the load would be {load}{when}; its {column} is {most}", "Add a vehicle or a trip"
        case "max_trips":
            return f"it would take {counted(needed, 'trip')}; its max_trips is {limit}", "Raise max_trips"
        case "max_orders":
            text = f"that would make {counted(needed, 'order')}; its max_orders is {limit}"
            return text, "Raise max_orders"
        case "max_distance":
            text = f"the day would be {kilometres(needed)} km with the way home"
            return f"{text}; its max_km is {kilometres(limit)}", "Raise max_km"
        case "window_end":
            text = "a stop would be reached at {}, after its window closes at {}".format(*times())
            return text, "Agree a later window"
        case "shift_end":
            text = "a service would end at {}, after its shift_end at {}".format(*times())
            return text, "Lengthen the shift"
        case "return_by":
            text = "it would be back at {}, after its return_by at {}".format(*times())
            return text, "Allow a later return_by"
        case "requires":
            lacks = model.order(order_id).requires - van.skills
            if any(name.startswith(DEPOT) for name in lacks):
                text = f"the parcel's depot_id is {row['depot_id']}, which is not its depot"
                return text, "Correct depot_id"
            skills = some_of(name.removeprefix(SKILL) for name in lacks)
            return f"the order requires {skills}, which its skills lack", "Correct the skills"
        case "zone":
            return f"the order's zone is {row['zone']}; its zones are {some_of(van.zones)}", "Add the zone"
        case "assigned_to":
            return f"the order is assigned_to {row['assigned_to']}", "Change assigned_to"
        case "road":
            return "a leg of the route would have no road", "Check the travel times"
        case _:
            return "the order cannot have that place in the route", "Change the trip or the sequence"


def too_long(model: DayModel, hours: Hours) -> tuple[str, str]:
    why = f"max_hours of {hours.most:g} ends its day at {model.clock(model.origin + hours.limit)}"
    return why, f"Raise max_hours in the {'fleet' if hours.is_own else 'settings'}"


def kilometres(meters: int) -> str:
    return f"{meters / 1000:.12g}"
