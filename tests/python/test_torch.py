"""The PyTorch layer. scripts/test-frameworks installs what these need."""

import numpy as np
import pytest
import reschur
import scipy.sparse as sp
from differentiable import dense_batch, planted
from test_docs import blocks

torch = pytest.importorskip("torch")
from reschur.torch import QPLayer, solve_qp  # noqa: E402


def leaf(values, **options):
    return torch.tensor(values, requires_grad=True, **options)


@pytest.mark.parametrize("shared", ["", "Q c", "Q c A row_lower row_upper lower upper"])
def test_gradcheck_passes_in_every_part(shared):
    data = dense_batch(np.random.default_rng(1), 3)
    data |= {name: data[name][0] for name in shared.split()}
    tensors = [leaf(part) for part in data.values()]
    assert solve_qp(*tensors).x.shape == data["lower"].shape
    assert torch.autograd.gradcheck(solve_qp, tensors)


def test_gradcheck_passes_for_patterns_and_numbers():
    rng = np.random.default_rng(2)
    p, _ = planted(rng, 8, 3, 0.2)

    def solve(q, a, h, lb):
        return solve_qp((p.Q, q), p.c, G=(p.A, a), h=h, lb=lb)

    a = p.A.data + 0.1 * rng.standard_normal((2, p.A.nnz))
    assert torch.autograd.gradcheck(
        solve,
        [leaf(p.Q.data), leaf(a), leaf([[-1.0], [0.5]], dtype=torch.double), leaf(np.array(-0.7))],
    )


def test_a_sparse_tensor_has_the_dense_gradient_on_its_pattern():
    p, _ = planted(np.random.default_rng(3), 8, 3, 0.2)
    dense, sparse = leaf(p.A.toarray()), torch.tensor(p.A.toarray()).to_sparse().requires_grad_()
    for a in (dense, sparse):
        solve_qp(p.Q, p.c, a, row_upper=-1).x.sum().backward()
    assert sparse.grad.to_dense().numpy() == pytest.approx((dense.grad * (dense != 0)).numpy())
    assert dense.grad.any()


def test_a_layer_learns_its_parameter_in_single_precision():
    points = torch.linspace(-1, 2, 40).reshape(20, 2)
    layer = QPLayer(
        Q=sp.eye_array(2), upper=torch.nn.Parameter(torch.zeros(2)), lower=torch.tensor(-9.0)
    )
    assert list(layer.state_dict()) == ["upper", "lower"]
    optimiser = torch.optim.SGD(layer.parameters(), lr=1)
    for _ in range(60):
        optimiser.zero_grad()
        x = layer(c=-points).x
        (x - points.clamp(max=0.7)).square().mean().backward()
        optimiser.step()
    assert x.dtype == torch.float32 and layer.upper.tolist() == pytest.approx([0.7, 0.7], abs=1e-4)


def test_a_problem_without_an_optimum():
    lower = leaf([[0.5], [2.0]])
    with pytest.raises(reschur.Error, match="problem 1 has no optimum: .* primal_infeasible"):
        solve_qp([[1]], [0], lower=lower, upper=1)
    x = solve_qp([[1]], [0], lower=lower, upper=1, strict=False).x
    x.square().sum().backward()
    assert x[1].isnan() and lower.grad.ravel().tolist() == pytest.approx([1, 0])


def test_smoothing_changes_only_the_gradient():
    c = leaf([1.0, 1.2])
    x = solve_qp(None, c, [[1, 1]], 1, 1, 0, smoothing=0.1).x
    x[0].backward()
    assert x.tolist() == [1, 0] and c.grad[0] < -0.1


def test_the_example_of_the_manual_runs(root):
    (example,) = [one for one in blocks(root / "docs/derivatives.md", "py") if "torch" in one]
    exec(example, {})
