"""Independent truth for tiny problems: every plan is tried, with none of the solver's code."""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations, combinations_with_replacement, groupby, pairwise, permutations, product
from typing import NamedTuple

import numpy as np

from vrpmd.solver.problem import NO_ROAD, OPEN, Collection, Order, Prices, Problem, Profile, Vehicle


class Day(NamedTuple):
    """The totals of one vehicle's day."""

    end: int = 0
    driving: int = 0
    waiting: int = 0
    back: int | None = 0
    work: int = 0
    round_trip: int | None = 0
    begins: int = 0
    paid: int = 0
    cost: int = 0
    late: int = 0
    longest_wait: int = 0
    strangers: int = 0


def _criteria(problem, options):
    """Each is a field of a Day, how the fleet's are combined, and the least that counts."""
    end, driving, cost = ("end", max, problem.floor), ("driving", sum, 0), ("cost", sum, 0)
    waiting = ("waiting", sum, 0)
    first = {
        "completion": end,
        "return": ("back", max, problem.floor),
        "open-total": driving,
        "closed-total": ("round_trip", sum, 0),
        "cost": cost,
        "waiting": waiting,
        "longest-wait": ("longest_wait", max, 0),
    }[options.objective]
    ties = {
        "driving": [driving],
        "waiting": [waiting],
        "balance": [("work", max, 0), driving],
        "cost": [cost, driving],
    }
    ties = [end] if "total" in options.objective else [tie for tie in ties[options.then] if tie != first]
    if options.objective == "cost" and not _is_priced(problem):
        ties = [driving, *(tie for tie in ties if tie != driving)]
    leading = [("late", sum, 0)] * any(order.late and order.closes < OPEN for order in problem.orders)
    if options.finish_by is not None:
        leading.append(("end", max, max(options.finish_by, problem.floor)))
    regulars = [("strangers", sum, 0)] * any(order.regular for order in problem.orders)
    return [*leading, first, *regulars, *(ties or [driving])]


def _is_priced(problem):
    return any(
        van.prices.fixed + van.prices.per_second + van.prices.per_distance
        or (van.prices.per_overtime and van.prices.overtime_after < OPEN)
        or (problem.profiles[van.profile] if van.profile else problem).toll is not None
        for van in problem.vehicles
    )


def best_rank(problem, options, enough=0):
    """The smallest Evaluation.rank of any plan, or None if the options admit no plan."""
    count, fleet = len(problem.orders), range(len(problem.vehicles))
    problem = replace(problem, prompt=problem.prompt or "wait" in options.objective)
    criteria = _criteria(problem, options)
    level = any(name == "late" for name, _, _ in criteria) + (options.finish_by is not None)
    criteria[level] = (*criteria[level][:2], max(enough, criteria[level][2]))
    routes = [_routes_by_set(problem, vehicle, options, criteria) for vehicle in problem.vehicles]

    @cache
    def fit_together(orders):
        return any(
            drive(problem, vehicle, [()] * empty + [way])
            for way in permutations(orders)
            for vehicle in problem.vehicles
            for empty in range(vehicle.max_trips)
        )

    best = None
    for owners in product([*fleet] if options.serve_all else [*fleet, None], repeat=count):
        shares = [frozenset(i for i in range(count) if owners[i] == k) for k in fleet]
        served = frozenset().union(*shares)
        priority = sum(problem.orders[i].priority for i in served)
        if (options.use_all_vehicles and not all(shares)) or (best and -priority > best[0]):
            continue
        parts = {(o.part_of, i in served) for i, o in enumerate(problem.orders) if o.part_of is not None}
        if len(parts) > len({whole for whole, _ in parts}):
            continue
        for plan in product(*(routes[k].get(shares[k], ()) for k in fleet)):
            calls, *columns = zip(*plan, strict=True)
            splits = sum(
                made - 1
                for door, made in Counter(door for route in calls for door in route).items()
                if made > 1 and fit_together(frozenset(i for i in served if problem.orders[i].door == door))
            )
            figures = (max(least, how(c)) for (_, how, least), c in zip(criteria, columns, strict=True))
            rank = (-priority, splits, *figures)
            best = min(best or rank, rank)
    return best


def every_route(problem, vehicle):
    """Each sequence of orders, with shipments twice, cut into the vehicle's trips in each way."""
    for size in range(1, len(problem.orders) + 1):
        for chosen in combinations(range(len(problem.orders)), size):
            calls = [*chosen, *(i for i in chosen if problem.orders[i].collection)]
            for route in sorted(set(permutations(calls))):
                for cuts in combinations_with_replacement(range(len(calls) + 1), vehicle.max_trips - 1):
                    yield [route[a:b] for a, b in pairwise([0, *cuts, len(calls)])]


def _routes_by_set(problem, vehicle, options, criteria):
    """For each set of orders, the outcomes of driving it that no other outcome beats in all respects."""
    closed, idle = options.objective in ("closed-total", "return"), Day(work=vehicle.worked)
    outcomes = {frozenset(): {((), *(getattr(idle, name) for name, _, _ in criteria))}}
    for trips in every_route(problem, vehicle):
        day = drive(problem, vehicle, trips)
        if not day or (closed and day.back is None):
            continue
        doors = (door for trip in trips for door, _ in groupby(problem.orders[i].door for i in trip))
        calls = tuple(sorted(door for door in doors if door is not None))
        outcome = (calls, *(int(getattr(day, name)) for name, _, _ in criteria))
        outcomes.setdefault(frozenset().union(*trips), set()).add(outcome)
    return {orders: _unbeaten(found) for orders, found in outcomes.items()}


def _unbeaten(outcomes):
    kept = []
    for new in sorted(outcomes):
        if not any(old[0] == new[0] and all(map(int.__le__, old[1:], new[1:])) for old in kept):
            kept.append(new)
    return kept


def drive(problem, vehicle, trips):
    """The Day, or None if these trips break a rule."""
    # A call is an order, its number, and whether it is a collection.
    trips = [
        [
            (problem.orders[i], i, bool(problem.orders[i].collection) and i not in t[:at])
            for at, i in enumerate(t)
        ]
        for t in trips
    ]
    if not _may_carry(vehicle, trips):
        return None
    matrices = problem.profiles[vehicle.profile] if vehicle.profile else problem
    steps, places = [], [vehicle.start]
    for number, trip in enumerate(trips):
        parked = number == 0 and vehicle.depot is not None
        if trip and number and (steps or vehicle.depot is not None):
            places.append(vehicle.start if vehicle.depot is None else vehicle.depot)
            steps += [("drive", matrices.travel.item(*places[-2:]), 0), ("wait", vehicle.reload, 0)]
        for order, index, collects in trip:
            where = order.collection if collects else order
            stop = 0 if parked and places[-1] == where.place else order.stop
            places.append(where.place)
            steps.append(("drive", matrices.travel.item(*places[-2:]), max(o.ready_at for o, _, _ in trip)))
            steps.append(("collect" if collects else "serve", where.service + stop, index))
            parked = True
    if any(length == NO_ROAD for _, length, _ in steps):
        return None
    way_home = matrices.travel.item(places[-1], vehicle.base)
    if way_home != NO_ROAD:
        places.append(vehicle.base)
    elif min(vehicle.return_by, vehicle.max_distance, vehicle.max_paid) < OPEN:
        return None
    distance, toll = (
        0 if cells is None else sum(cells.item(*leg) for leg in pairwise(places))
        for cells in (matrices.distance, matrices.toll)
    )
    days = (
        _put_off(problem, vehicle, steps, way_home, day) for day in _days(problem, vehicle, steps, way_home)
    )
    day = next((day for day in days if day.paid <= vehicle.max_paid), None)
    if not day or distance > vehicle.max_distance:
        return None
    rates = vehicle.prices
    cost = rates.fixed + rates.per_second * day.paid + rates.per_distance * distance + rates.per_toll * toll
    cost += rates.per_overtime * max(0, day.paid - rates.overtime_after)
    elsewhere = [(o, i) for trip in trips for o, i, _ in trip if o.regular not in (None, *vehicle.names)]
    return day._replace(
        work=vehicle.worked + day.driving + sum(n for kind, n, _ in steps if kind in ("serve", "collect")),
        round_trip=None if day.back is None else day.driving + day.back - day.end,
        cost=cost if _is_priced(problem) else day.paid,
        strangers=len({-1 - i if o.door is None else o.door for o, i in elsewhere}),
    )


def _may_carry(vehicle, trips):
    calls = [call for trip in trips for call in trip]
    if len({i for _, i, _ in calls}) > vehicle.max_orders or any(
        o.first and i != calls[0][1] for o, i, _ in calls
    ):
        return False
    for number, trip in enumerate(trips, 1):
        loaded = number == 1 and vehicle.depot is not None
        for order, index, _ in trip:
            in_zone = not vehicle.zones or order.zone in (None, *vehicle.zones)
            if order.requires - vehicle.skills or order.assigned_to not in (None, *vehicle.names):
                return False
            if not in_zone or order.trip not in ([1] if loaded and not order.collection else [None, number]):
                return False
            if order.collection and [i for _, i, _ in trip].count(index) != 2:
                return False
        for unit, room in enumerate(vehicle.capacity if trip else ()):
            extra = vehicle.collected[unit] if loaded and vehicle.collected else 0
            for done in range(len(trip) + 1):
                fetched = {i for _, i, collects in trip[:done] if collects}
                ahead = [
                    o for o, i, collects in trip[done:] if not collects and (i in fetched or not o.collection)
                ]
                picked = sum(o.pickup[unit] for o, _, collects in trip[:done] if o.pickup and not collects)
                if extra + picked + sum(order.demand[unit] for order in ahead) > room:
                    return False
    return True


class _Timed(NamedTuple):
    late: int
    starts: list  # from the last to the first
    driving: int
    day: Day


def _days(problem, vehicle, steps, way_home, begins=None):
    """The valid ones, by the place of the break, and the best first."""
    begins = vehicle.shift_start if begins is None else begins
    unbroken, ends = _timed(problem, vehicle, steps, way_home, begins, None)
    if not (vehicle.break_length and begins <= vehicle.break_end < ends[-1]):
        return [unbroken] if unbroken else []
    # Only to spare a ride is the break waited for before a delivery that could be over by then.
    over = [at + 1 for at, step in enumerate(steps) if step[0] == "serve" and ends[at] <= vehicle.break_start]
    if any(kind == "collect" and problem.orders[i].collection.max_ride < OPEN for kind, _, i in steps):
        over = []
    slots = range(max(over, default=0), len(steps))
    days = (_timed(problem, vehicle, steps, way_home, begins, slot)[0] for slot in slots)
    return sorted(filter(None, days), key=lambda timed: timed[:3])


def _put_off(problem, vehicle, steps, way_home, soonest):
    """The day that begins last, of every moment, with the same end and lateness or the same services."""

    def outcome(timed):
        return timed.starts if problem.prompt else [timed.late, timed.day.end]

    spared = False  # of the break, by a beginning that would then change the end
    for begins in range(vehicle.latest_start or 0, vehicle.shift_start, -1):
        days = _days(problem, vehicle, steps, way_home, begins)
        if day := next((d for d in days if all(map(int.__le__, outcome(d), outcome(soonest)))), None):
            if begins <= vehicle.break_end or (outcome(day) == outcome(soonest) and not spared):
                return day.day
            spared = True
    return soonest.day


def _timed(problem, vehicle, steps, way_home, begins, break_before):
    """A _Timed, or None if it breaks a rule; and the end of each step."""
    clock, starts, ends, collected, valid = begins, [], [], {}, True
    driving = waiting = late = longest = 0
    for at, (kind, length, detail) in enumerate(steps):
        if at == break_before:
            valid &= clock <= vehicle.break_end
            clock = max(clock, vehicle.break_start) + vehicle.break_length
        if kind == "drive":
            leaves = max(clock, detail)
            clock = _arrival(problem.traffic, leaves, length)
            driving += clock - leaves
        elif kind == "wait":
            clock += length
        elif kind == "collect":
            source = problem.orders[detail].collection
            starts.append(max(clock, source.window_start))
            valid &= starts[-1] <= source.window_end
            collected[detail] = clock = starts[-1] + length
        else:
            order = problem.orders[detail]
            windows = [(order.window_start, order.window_end), *order.later_windows]
            start = next((max(clock, opens) for opens, closes in windows if clock <= closes), clock)
            valid &= start <= windows[-1][1] + order.late
            valid &= not order.collection or start - collected[detail] <= order.collection.max_ride
            starts.append(start)
            clock, late = start + length, late + max(0, start - windows[-1][1])
            waiting += order.customers * (start - order.window_start)
            first_chance = [order.window_start, order.ready_at, getattr(order.collection, "window_start", 0)]
            longest = max(longest, clock - max(first_chance))
        ends.append(clock)
    back = None if way_home == NO_ROAD else _arrival(problem.traffic, clock, way_home)
    valid &= clock <= vehicle.shift_end and (back or 0) <= vehicle.return_by
    paid = (clock if back is None else back) - begins
    day = Day(clock, driving, waiting, back, begins=begins, paid=paid, late=late, longest_wait=longest)
    return _Timed(late, starts[::-1], driving, day) if valid else None, ends


def _arrival(traffic, clock, length):
    """In exact fractions, period by period."""
    if not traffic:
        return clock + length
    for (_, factor), (ends, _) in pairwise([(0, 1), *traffic, (math.inf, 1)]):
        if clock < ends:
            if ends == math.inf or length * Fraction(factor) <= ends - clock:
                return math.floor(clock + length * Fraction(factor) + Fraction(1, 2))
            clock, length = ends, length - (ends - clock) / Fraction(factor)


def random_problem(rng, *, orders, rules):
    """A seeded day on an asymmetric matrix that breaks the triangle inequality and has zeros.

    `rng` is a numpy Generator. Without `rules` it is the paper's problem, which may not fit its fleet.
    """

    def upto(most):
        return int(rng.integers(0, most + 1))

    def sometimes(chance, value, otherwise):
        return value if rng.random() < chance else otherwise

    tick = (1, 1, 60, 997)[upto(3)]
    depots = 2 if rules else 1
    travel = rng.integers(0, 20 * tick + 1, (orders + depots, orders + depots))
    travel[rng.random(travel.shape) < sometimes(0.3, 0.4, 0.03)] = 0
    if rules:
        travel[rng.random(travel.shape) < sometimes(0.5, 0.2, 0)] = NO_ROAD
    travel[range(len(travel)), range(len(travel))] = 0
    vehicles = 1 + upto(2)
    if not rules:
        demand = [sometimes(0.75, upto(9), 0) for _ in range(orders)]
        capacity = max([*demand, -(-sum(demand) // vehicles)]) + upto(6)
        service = [sometimes(0.3, upto(4 * tick), 0) for _ in range(orders)]
        return Problem.single_depot(travel, vehicles, demand, capacity, service)

    day = []
    for index in range(orders):
        parcel = {"demand": (upto(6), upto(3)), "service": sometimes(0.7, upto(5 * tick), 0)}
        parcel["priority"] = sometimes(0.4, 1 + upto(4), 1)
        if day and rng.random() < 0.3:
            same = day[upto(len(day) - 1)]
            terms = {name: getattr(same, name) for name in ("window_start", "window_end", "requires", "door")}
            day.append(Order(same.place, **parcel, **terms))
            continue
        opens = sometimes(0.4, upto(30 * tick), 0)
        closes = sometimes(0.4, opens + upto(30 * tick), OPEN)
        requires = frozenset(sometimes(0.2, ["chilled"], []))
        terms = {"window_start": opens, "window_end": closes, "requires": requires, "door": index}
        day.append(Order(depots + index, **parcel, **terms))
    fleet = []
    for _ in range(vehicles):
        leaves = sometimes(0.3, upto(15 * tick), 0)
        vehicle = Vehicle(
            start=upto(1),
            capacity=(4 + upto(14), 2 + upto(8)),
            shift_start=leaves,
            shift_end=sometimes(0.3, leaves + 20 * tick + upto(40 * tick), OPEN),
            return_by=sometimes(0.3, leaves + 25 * tick + upto(50 * tick), OPEN),
            skills=frozenset(sometimes(0.6, ["chilled"], [])),
            home=sometimes(0.15, upto(1), None),
        )
        fleet.append(sometimes(0.3, fleet[-1], vehicle) if fleet else vehicle)
    return Problem(travel, day, fleet, floor=sometimes(0.15, upto(40 * tick), 0))


def random_day(rng, *, orders, chance=0.4):
    """A `random_problem` with rules, to which each rule of a whole day is added with this chance."""
    base = random_problem(rng, orders=orders, rules=True)
    tick, places = max(1, int(base.travel[base.travel < NO_ROAD].max()) // 20), len(base.travel)
    rules = "trips ready break pickup windows count km zone name stop fixed road profile traffic"
    used = {rule for rule in rules.split() if rng.random() < (1.7 if rule == "trips" else 1) * chance}

    def upto(most):
        return int(rng.integers(0, most + 1))

    def maybe(rule, chance=0.5, **fields):
        return fields if rule in used and rng.random() < chance else {}

    def matrix(most):
        cells = rng.integers(0, most + 1, (places, places))
        cells[range(places), range(places)] = 0
        return cells

    fleet = []
    for index, van in enumerate(base.vehicles):
        rest = van.shift_start + upto(25 * tick)
        changes = {
            "names": frozenset([f"v{index}"] if used & {"name", "road"} else []),
            "worked": upto(1) * 9 * tick,
        }
        changes |= maybe(
            "trips", 0.9, max_trips=2 + upto(1), reload=upto(6 * tick), capacity=(5 + upto(4), 3 + upto(3))
        )
        changes |= maybe(
            "break", 0.8, break_length=1 + upto(9 * tick), break_start=rest, break_end=rest + upto(12 * tick)
        )
        changes |= maybe("count", max_orders=1 + upto(3)) | maybe("km", max_distance=40 + upto(120))
        changes |= maybe("zone", zones=frozenset(["ab"[upto(1)]])) | maybe("profile", profile="bike")
        changes |= maybe("road", start=upto(places - 1), depot=van.start, collected=(upto(2), 0))
        fleet.append(fleet[-1] if index and van == base.vehicles[index - 1] else replace(van, **changes))
    day, doors = [], {}
    for order in base.orders:
        terms = maybe("zone", zone="ab"[upto(1)]) | maybe("fixed", 0.2, trip=1 + upto(1))
        if order.window_end < OPEN:
            opens = order.window_end + upto(15 * tick)
            terms |= maybe("windows", 0.9, later_windows=((opens, opens + upto(20 * tick)),))
        terms |= maybe("road", 0.4, trip=1)
        own = maybe("ready", 0.4, ready_at=upto(30 * tick)) | maybe("pickup", pickup=(upto(6), upto(2)))
        own |= maybe("stop", 0.8, stop=upto(5 * tick)) | maybe("fixed", 0.2, first=True)
        own |= maybe("name", 0.3, assigned_to=f"v{upto(len(fleet) - 1)}")
        day.append(replace(order, **doors.setdefault(order.door, terms), **own))
    times = sorted({upto(60 * tick) for _ in range(3)}) if "traffic" in used else []
    return replace(
        base,
        orders=day,
        vehicles=fleet,
        distance=matrix(50),
        profiles={"bike": Profile(matrix(25 * tick), matrix(40))},
        traffic=[
            (time, (0.5, 1, 2, 4)[upto(3)]) for time in times
        ],  # exact in binary, so that rounding agrees
    )


def with_measures(rng, problem, *, chance=0.5):
    """A `random_day`, with this chance of each of lateness, hours, money, shipments, parts and regulars."""
    tick, places = max(1, int(problem.travel[problem.travel < NO_ROAD].max()) // 20), len(problem.travel)
    used = {
        rule
        for rule in ["late", "start", "paid", "money", "ship", "parts", "regular"]
        if rng.random() < chance
    }

    def upto(most):
        return int(rng.integers(0, most + 1))

    def maybe(rule, chance=0.6, **fields):
        return fields if rule in used and rng.random() < chance else {}

    fleet = []
    for index, van in enumerate(problem.vehicles):
        prices = Prices(upto(1) * upto(99 * tick), upto(3), upto(2 * tick), upto(40 * tick), upto(3), tick)
        changes = maybe("start", 0.8, latest_start=van.shift_start + upto(30))  # the truth tries each moment
        changes |= maybe("paid", max_paid=15 * tick + upto(50 * tick)) | maybe("money", 0.9, prices=prices)
        changes |= maybe("regular", 1, names=van.names | {f"v{index}"})
        fleet.append(fleet[-1] if index and van == problem.vehicles[index - 1] else replace(van, **changes))
    orders, lates, shipments = [], {}, 0
    for order in problem.orders:
        opens = upto(1) * upto(20 * tick)
        limits = [(OPEN, opens + upto(40 * tick))[upto(1)], (OPEN, 10 * tick + upto(25 * tick))[upto(1)]]
        source = Collection(upto(places - 1), upto(3 * tick), opens, *limits)
        own = maybe("ship", 0.5 * (shipments < 2), collection=source, door=None) | maybe(
            "parts", 0.4, part_of=upto(1)
        )
        own |= lates.setdefault(
            order.door, maybe("late", 0.8, late=(OPEN, upto(15 * tick), upto(30 * tick))[upto(2)])
        )
        if "late" in own and order.window_end == OPEN:
            own |= {"window_end": order.window_start + order.door * 7 % 15 * tick}
        shipments += "collection" in own
        orders.append(replace(order, **own, **maybe("regular", regular=f"v{(order.door or 0) % len(fleet)}")))
    tolls = maybe("money", 0.3, toll=rng.integers(0, 9, (places, places)) * (1 - np.eye(places, dtype=int)))
    return replace(problem, orders=orders, vehicles=fleet, **tolls)
