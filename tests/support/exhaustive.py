"""Independent truth for tiny problems: every plan is tried, with none of the solver's code."""

from collections import Counter
from functools import cache
from itertools import groupby, permutations, product

from vrpmd.solver.problem import NO_ROAD, OPEN, Order, Problem, Vehicle


def best_rank(problem, options):
    """The smallest Evaluation.rank of any plan, or None if the options admit no plan."""
    count, fleet = len(problem.orders), range(len(problem.vehicles))
    routes = [_routes_by_set(problem, vehicle, options) for vehicle in problem.vehicles]

    @cache
    def fit_together(orders):
        ways = permutations(orders)
        return any(_drive(problem, vehicle, way) for way in ways for vehicle in problem.vehicles)

    best = None
    for owners in product([*fleet] if options.serve_all else [*fleet, None], repeat=count):
        shares = [frozenset(i for i in range(count) if owners[i] == k) for k in fleet]
        served = frozenset().union(*shares)
        priority = sum(problem.orders[i].priority for i in served)
        if (options.use_all_vehicles and not all(shares)) or (best and -priority > best[0]):
            continue
        for plan in product(*(routes[k].get(shares[k], ()) for k in fleet)):
            calls, finishes, drives, ways_home, waits = zip(*plan, strict=True)
            splits = sum(
                made - 1
                for door, made in Counter(door for route in calls for door in route).items()
                if made > 1 and fit_together(frozenset(i for i in served if problem.orders[i].door == door))
            )
            completion = max(problem.floor, *finishes)
            if options.objective == "completion":
                rank = (-priority, splits, completion, sum(waits if options.then == "waiting" else drives))
            else:
                rank = (-priority, splits, sum(drives) + sum(ways_home), completion)
            best = min(best or rank, rank)
    return best


def _routes_by_set(problem, vehicle, options):
    """For each set of orders, the outcomes of driving it that no other outcome beats in all respects."""
    closed = options.objective == "closed-total"
    outcomes = {frozenset(): {((), 0, 0, 0, 0)}}
    for size in range(1, len(problem.orders) + 1):
        for route in permutations(range(len(problem.orders)), size):
            if not (driven := _drive(problem, vehicle, route)):
                continue
            finish, driving, way_home, waiting = driven
            if closed and way_home == NO_ROAD:
                continue
            doors = (door for door, _ in groupby(problem.orders[i].door for i in route))
            calls = tuple(sorted(door for door in doors if door is not None))
            outcome = (calls, finish, driving, way_home if closed else 0, waiting)
            outcomes.setdefault(frozenset(route), set()).add(outcome)
    return {orders: _unbeaten(found) for orders, found in outcomes.items()}


def _unbeaten(outcomes):
    kept = []
    for new in sorted(outcomes):
        if not any(old[0] == new[0] and all(map(int.__le__, old[1:], new[1:])) for old in kept):
            kept.append(new)
    return kept


def _drive(problem, vehicle, route):
    """(finish, driving, way home, waiting), or None if the route breaks a rule."""
    orders = [problem.orders[i] for i in route]
    for unit, room in enumerate(vehicle.capacity):
        if sum(order.demand[unit] for order in orders) > room:
            return None
    place, clock, driving, waiting = vehicle.start, vehicle.shift_start, 0, 0
    for order in orders:
        leg = problem.travel.item(place, order.place)
        clock = max(clock + leg, order.window_start)
        if leg == NO_ROAD or clock > order.window_end or order.requires - vehicle.skills:
            return None
        waiting += order.customers * (clock - order.window_start)
        place, clock, driving = order.place, clock + order.service, driving + leg
    way_home = problem.travel.item(place, vehicle.base)
    if clock > vehicle.shift_end:
        return None
    if vehicle.return_by != OPEN and (way_home == NO_ROAD or clock + way_home > vehicle.return_by):
        return None
    return clock, driving, way_home, waiting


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
