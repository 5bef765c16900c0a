"""The JAX function. scripts/test-frameworks installs what these need."""

import numpy as np
import pytest
from differentiable import dense_batch, planted
from test_docs import blocks

jax = pytest.importorskip("jax")
import jax.numpy as jnp  # noqa: E402
from jax.test_util import check_grads  # noqa: E402
from reschur.jax import solve_qp  # noqa: E402

jax.config.update("jax_enable_x64", True)


def checked(function, *arguments):
    def on_arrays(*given):
        return function(*map(jnp.asarray, given))

    check_grads(on_arrays, arguments, order=1, modes=["rev"], eps=1e-6)


@pytest.mark.parametrize("wrap", [lambda function: function, jax.jit])
@pytest.mark.parametrize("shared", ["", "Q c", "Q c A row_lower row_upper lower upper"])
def test_check_grads_passes_in_every_part(shared, wrap):
    data = dense_batch(np.random.default_rng(1), 3)
    data |= {name: data[name][0] for name in shared.split()}
    assert solve_qp(*map(jnp.asarray, data.values())).x.shape == data["lower"].shape
    checked(wrap(solve_qp), *data.values())


def test_check_grads_passes_for_patterns_and_numbers():
    p, _ = planted(np.random.default_rng(2), 8, 3, 0.2)

    def solve(q, a, h, lb):
        return solve_qp((p.Q, q), p.c, G=(p.A, a), h=h, lb=lb)

    checked(solve, p.Q.data, np.array([p.A.data, 2 * p.A.data]), np.array([[-1], [0.5]]), -0.7)


@pytest.mark.parametrize("inner", [(), (1,), (2,)])
def test_vmap_and_jacobians_are_loops(inner):
    rng = np.random.default_rng(3)
    p, _ = planted(rng, 4, 2)
    q, costs = jnp.asarray(p.Q.toarray()), jnp.asarray(rng.standard_normal((3, *inner, 4)))
    sides = rng.standard_normal((*inner, 2))

    def solve(q, c):
        return solve_qp(q, c, p.A, row_upper=sides).x

    gradient = jax.grad(lambda q, c: jnp.sin(solve(q, c)).sum(), (0, 1))
    for function in (solve, gradient, jax.jacrev(solve, (0, 1))):
        together = jax.tree.leaves(jax.vmap(function, (None, 0))(q, costs))
        for k, c in enumerate(costs):
            for whole, own in zip(together, jax.tree.leaves(function(q, c)), strict=True):
                assert np.asarray(whole[k]) == pytest.approx(np.asarray(own), abs=1e-9)
    checked(jax.vmap(solve, (None, 0)), q, costs)
    checked(lambda q, c: solve(q, c)[..., 0], q, costs[0])


def test_a_problem_without_an_optimum():
    def loss(lower, strict):
        return jnp.nansum(solve_qp([[1]], [0], lower=lower, upper=1, strict=strict).x ** 2)

    lower = jnp.array([[0.5], [2.0]], dtype=jnp.float32)
    with pytest.raises(Exception, match="problem 1 has no optimum: .* primal_infeasible"):
        loss(lower, True).block_until_ready()
    gradient = jax.grad(loss)(lower, False)
    assert gradient.dtype == jnp.float32 and gradient.ravel().tolist() == pytest.approx([1, 0])


def test_smoothing_changes_only_the_gradient():
    def first(c):
        return solve_qp(None, c, [[1, 1]], 1, 1, 0, smoothing=0.1).x[0]

    value, gradient = jax.value_and_grad(first)(jnp.array([1.0, 1.2]))
    assert value == pytest.approx(1) and gradient[0] < -0.1


def test_the_example_of_the_manual_runs(root):
    (example,) = [one for one in blocks(root / "docs/derivatives.md", "py") if "jax" in one]
    exec(example, {})
