"""Control and mechanics."""

from __future__ import annotations

import itertools

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.random import Generator

from .model import Floats, Model, assemble
from .shapes import (
    along_each_axis,
    bumps,
    diagonal,
    eye,
    interior_points,
    kron,
    laplacian,
    tridiagonal,
)


def mpc(states: int, rng: Generator) -> Model:
    """Tracking MPC with dense dynamics, states/2 inputs and a horizon of 2 * states.

    As in the OSQP paper, but with a moving reference, so that bounds are active along the whole
    horizon. The state box contains the motion without input, and every variable is boxed.
    """
    inputs, horizon = max(1, states // 2), 2 * states
    dynamics = np.eye(states) + 0.1 * rng.standard_normal((states, states)) / np.sqrt(states)
    dynamics *= 0.99 / np.abs(np.linalg.eigvals(dynamics)).max()
    actuation = rng.standard_normal((states, inputs)) / np.sqrt(inputs)
    state_weight = np.diag(rng.uniform(0, 10, states) * (rng.random(states) < 0.7))
    input_weight = 0.1 * np.eye(inputs)
    terminal = scipy.linalg.solve_discrete_are(dynamics, actuation, state_weight, input_weight)

    drift = [rng.uniform(-0.75, 0.75, states)]
    for _ in range(horizon):
        drift.append(dynamics @ drift[-1])
    state_limit = np.maximum(rng.uniform(1, 2, states), 1.1 * np.abs(drift).max(axis=0))
    input_limit = rng.uniform(0.1, 0.5, inputs)
    phase = np.outer(np.arange(horizon), rng.uniform(0.02, 0.2, states))
    reference = 2 * np.sin(phase + rng.uniform(0, 2 * np.pi, states))

    model = Model()
    x_max, u_max = np.tile(state_limit, horizon), np.tile(input_limit, horizon)
    x = model.variables(horizon * states, -x_max, x_max)
    u = model.variables(horizon * inputs, -u_max, u_max)
    model.quadratic(kron(eye(horizon - 1), 2 * state_weight), x[:-states], reference[:-1])
    model.quadratic(2 * terminal, x[-states:], reference[-1])
    model.quadratic(kron(eye(horizon), 2 * input_weight), u)
    model.equations(
        (eye(x.size) - kron(eye(horizon, -1), dynamics), x),
        (-kron(eye(horizon), actuation), u),
        equal=np.append(drift[1], np.zeros(x.size - states)),
    )
    return model


def poisson3d(n: int, rng: Generator) -> Model:
    """Distributed control of -Laplace y = u on n^3 nodes: finite differences, lumped mass.

    min 1/2 |y - target|^2 + 1e-5/2 |u|^2 in L2, with bounds on u. Feasible at 0; never negative.
    The objective is divided by h^3, or Q would have entries under 1e-9, which HiGHS's reader drops.
    """
    h, nodes = 1 / (n + 1), n**3
    model = Model()
    y = model.variables(nodes)
    u = model.variables(nodes, -30, 30)
    model.quadratic(eye(nodes), y, bumps(rng, interior_points(n, 3)))
    model.quadratic(1e-5 * eye(nodes), u)
    model.equations((laplacian(n, 3) / h**2, y), (-eye(nodes), u))
    return model


def poisson3d_state(n: int, rng: Generator) -> Model:
    """As poisson3d, with state bounds too, and trilinear elements: Ky = Mu, with consistent M."""
    h, nodes = 1 / (n + 1), n**3
    line_mass = tridiagonal(n, 4, 1)  # in integers, so that what should cancel in K does
    mass = (h / 6) ** 3 * kron(line_mass, line_mass, line_mass)
    stiffness = h / 36 * sum(along_each_axis(tridiagonal(n, 2, -1), line_mass, 3))
    model = Model()
    y = model.variables(nodes, -0.3, 0.3)
    u = model.variables(nodes, -30, 30)
    model.quadratic(mass / h**3, y, bumps(rng, interior_points(n, 3)))
    model.quadratic(1e-5 * mass / h**3, u)
    model.equations((stiffness, y), (-mass, u))
    return model


def obstacle3d(n: int, rng: Generator) -> Model:
    """The obstacle problem on n^3 nodes: the least Dirichlet energy under a load, above a floor.

    There are no rows, and Q is positive definite.
    """
    h = 1 / (n + 1)
    floor = 0.4 * bumps(rng, interior_points(n, 3)) - 0.15
    model = Model()
    y = model.variables(n**3, lower=floor, cost=10 * h**3)
    model.quadratic(h * laplacian(n, 3), y)
    return model


def cube_stiffness(side: float, young: float, poisson: float) -> Floats:
    """The 24 x 24 stiffness of an isotropic trilinear cube, by Gauss quadrature."""
    shear = young / (2 * (1 + poisson))
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    corners = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
    products = np.zeros((8, 3, 8, 3))  # the integrals of d_i N_a d_j N_b
    for point in corners / np.sqrt(3):
        hats = (1 + corners * point) / 2
        gradients = corners / side * hats.prod(axis=1, keepdims=True) / hats
        products += side**3 / 8 * np.einsum("ai,bj->aibj", gradients, gradients)
    stiffness = lame * products + shear * products.transpose(0, 3, 2, 1)
    stiffness += shear * np.einsum("akbk,ij->aibj", products, np.eye(3))
    return stiffness.reshape(24, 24)


def block_stiffness(shape: tuple[int, int, int], element: Floats) -> sp.sparray:
    """The stiffness of a brick with `shape` nodes, without the residue of entries that cancel."""
    nodes = np.arange(np.prod(shape)).reshape(shape)
    corners = nodes[:-1, :-1, :-1].reshape(-1, 1) + nodes[:2, :2, :2].ravel()
    unknowns = (3 * corners[:, :, None] + np.arange(3)).reshape(-1, 24)
    rows, columns = np.repeat(unknowns, 24, axis=1).ravel(), np.tile(unknowns, 24).ravel()
    values = np.tile(element.ravel(), len(unknowns))
    stiffness = assemble([(rows, columns, values)], (3 * nodes.size, 3 * nodes.size))
    stiffness.data[np.abs(stiffness.data) < 1e-12 * element.max()] = 0
    stiffness.eliminate_zeros()
    return stiffness


def contact(n: int, rng: Generator) -> Model:
    """A crowned, rough steel block pressed on an aluminium one without friction, in N and mm.

    Each has n x n x n/2 hexahedra, and its far face is held, so Q is positive definite. Each pair
    of facing nodes has a non-penetration row with variables of its own, so the rows can be met.
    """
    width, layers, radius, approach = 100.0, max(1, n // 2), 5000.0, 0.2
    side, face = width / n, (n + 1) ** 2
    x, y = side * np.indices((n + 1, n + 1)) - width / 2
    gap = (x**2 + y**2) / (2 * radius) + rng.uniform(0, 0.01, x.shape)
    slope_x, slope_y = np.gradient(gap, side)
    normals = np.stack([np.ones(face), -slope_x.ravel(), -slope_y.ravel()], axis=1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    normal_part = kron(eye(face), np.ones((1, 3))) @ diagonal(normals)

    # The vertical axis comes first, both among the nodes and among a node's displacements.
    shape = (layers + 1, n + 1, n + 1)
    aluminium = block_stiffness(shape, cube_stiffness(side, 70e3, 0.33))
    steel = block_stiffness(shape, cube_stiffness(side, 210e3, 0.3))
    held = 3 * face
    model = Model()
    below = model.variables(layers * held)
    above = model.variables(layers * held)
    model.quadratic(aluminium[held:, held:], below)
    model.quadratic(steel[:-held, :-held], above, np.tile([-approach, 0, 0], layers * face))
    clearance = gap.ravel() * normals[:, 0]
    model.rows((normal_part, below[-held:]), (-normal_part, above[:held]), upper=clearance)
    return model
