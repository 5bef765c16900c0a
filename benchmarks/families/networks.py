"""Flows in networks."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from .model import INF, Floats, Matrix, Model
from .shapes import (
    diagonal,
    eye,
    incidence,
    kron,
    placement,
    planar_graph,
)


def network(nodes: int, rng: Generator) -> Model:
    """Quadratic minimum cost flow on the union of four random cycles through all nodes.

    The supplies are those of an integer flow strictly within the capacities. One row is redundant.
    """
    cycles = np.array([rng.permutation(nodes) for _ in range(4)])
    balance = incidence(cycles.ravel(), np.roll(cycles, 1, axis=1).ravel(), nodes)
    arcs = cycles.size
    capacity = rng.integers(10, 200, arcs)
    model = Model()
    flow = model.variables(arcs, 0, capacity, cost=rng.uniform(1, 100, arcs))
    model.quadratic(diagonal(10 ** rng.uniform(-2, 0.5, arcs)), flow)
    model.equations((balance, flow), equal=balance @ rng.integers(1, capacity))
    return model


def multicommodity(nodes: int, rng: Generator) -> Model:
    """Ten commodities, each from one origin to a tenth of the nodes, on a two-way road network.

    An arc's total load has a capacity and a quadratic congestion cost; no cost is negative. The
    capacities admit a routing along randomly perturbed shortest paths.
    """
    commodities = min(10, nodes)
    one_end, other_end, length = planar_graph(rng, nodes, 2.0)
    tails, heads = np.append(one_end, other_end), np.append(other_end, one_end)
    length, arcs = np.tile(length, 2), tails.size
    balance = incidence(tails, heads, nodes)

    model = Model()
    flows, routed = [], np.zeros(arcs)
    for origin in rng.choice(nodes, commodities, replace=False):
        demand = rng.integers(1, 20, nodes) * (rng.permutation(nodes) < nodes / 10)
        supply = -demand.astype(float)
        supply[origin] += demand.sum()
        detour = length * rng.lognormal(0, 0.5, arcs)
        graph = sp.csr_array((detour, (tails, heads)), shape=(nodes, nodes))
        _, parent = dijkstra(graph, indices=origin, return_predecessors=True)
        tree, others = parent[heads] == tails, np.arange(nodes) != origin
        routed[tree] += splu(balance[others][:, tree].tocsc()).solve(supply[others])
        flows.append(model.variables(arcs, lower=0, cost=length * rng.uniform(0.8, 1.2, arcs)))
        model.equations((balance, flows[-1]), equal=supply)

    road_class = nodes * rng.choice([0.1, 0.2, 0.5], arcs)
    capacity = np.ceil(np.maximum(road_class, 1.1 * routed))
    load = model.variables(arcs, 0, capacity)
    model.quadratic(diagonal(length / capacity), load)
    model.equations(*((eye(arcs), flow) for flow in flows), (-eye(arcs), load))
    return model


def dispatch(buses: int, rng: Generator) -> Model:
    """DC optimal power flow over 24 hours, with ramping and storage, in MW, MWh, radians and $.

    Angles are free, but for the reference. Line and ramp limits admit the plan in which all units
    run at the same share of their capacity and storage rests; every variable with a cost is boxed.
    """
    hours, units, stores = 24, max(2, buses // 6), max(1, buses // 30)
    tails, heads, length = planar_graph(rng, buses, 1.4)
    ties = rng.choice(buses, buses // 50, replace=False)  # these cross other lines
    two_hops = abs(incidence(tails, heads, buses))
    two_hops = two_hops @ two_hops.T
    reach = sp.csr_array(two_hops[ties] @ two_hops @ two_hops @ two_hops)
    far_ends = [rng.choice(np.setdiff1d(reach[[k]].indices, [tie])) for k, tie in enumerate(ties)]
    tails, heads = np.append(tails, ties), np.append(heads, far_ends).astype(np.int64)
    length = np.append(length, np.ones(ties.size))
    reactance = np.clip(0.03 * length * rng.lognormal(0, 0.8, length.size), 5e-4, 0.5)
    lines = incidence(tails, heads, buses)
    line_flow = diagonal(100 / reactance) @ lines.T  # on a base of 100 MVA
    outflow = lines @ line_flow

    clock = np.arange(hours)[:, None] + rng.normal(0, 1, buses)
    peak = rng.lognormal(np.log(20), 0.8, buses) * (rng.random(buses) < 0.7)
    demand = peak * (0.78 - 0.22 * np.cos(2 * np.pi * (clock - 4) / hours))
    capacity = rng.lognormal(0, 0.9, units)
    capacity *= 1.4 * demand.sum(axis=1).max() / capacity.sum()
    at_unit = placement(rng.choice(buses, units, replace=False), buses)
    at_store = placement(rng.choice(buses, stores, replace=False), buses)

    plan = np.outer(demand.sum(axis=1), capacity / capacity.sum())
    injection = at_unit @ plan.T - demand.T
    planned_flow = line_flow[:, 1:] @ splu(outflow[1:, 1:].tocsc()).solve(injection[1:])
    rating = rng.choice([100.0, 200.0, 400.0], length.size)
    rating = np.ceil(np.maximum(rating, 1.2 * np.abs(planned_flow).max(axis=1)))
    ramp = capacity * rng.uniform(0.05, 0.4, units)
    ramp = np.maximum(ramp, 1.2 * np.abs(np.diff(plan, axis=0)).max(axis=0))
    price, power = rng.uniform(10, 60, units), rng.uniform(10, 80, stores)

    def hourly(values: Floats) -> Floats:
        return np.tile(values, hours)

    def each_hour(matrix: Matrix) -> sp.sparray:
        return kron(eye(hours), matrix)

    model = Model()
    minimum = capacity * rng.uniform(0, 0.3, units)
    output = model.variables(hours * units, hourly(minimum), hourly(capacity), hourly(price))
    model.quadratic(diagonal(hourly(price * rng.uniform(0.1, 0.6, units) / capacity)), output)
    swing = hourly(np.where(np.arange(buses) == 0, 0.0, INF))
    angle = model.variables(hours * buses, -swing, swing)
    charge = model.variables(hours * stores, 0, hourly(power), cost=0.5)
    discharge = model.variables(hours * stores, 0, hourly(power), cost=0.5)
    energy = model.variables(hours * stores, 0, hourly(4 * power))

    model.equations(
        (each_hour(at_unit), output),
        (each_hour(at_store), discharge),
        (-each_hour(at_store), charge),
        (-each_hour(outflow), angle),
        equal=demand,
    )
    model.rows((each_hour(line_flow), angle), lower=-hourly(rating), upper=hourly(rating))
    change, ramps = eye(hours) - eye(hours, -1), np.tile(ramp, hours - 1)
    model.rows((kron(change[1:], eye(units)), output), lower=-ramps, upper=ramps)
    model.equations(  # the day ends with the energy it began with
        (kron(change - eye(hours, hours - 1), eye(stores)), energy),
        (-0.93 * eye(energy.size), charge),
        (eye(energy.size) / 0.93, discharge),
    )
    return model
