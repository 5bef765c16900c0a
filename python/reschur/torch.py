"""QPs inside a PyTorch model."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
import torch

from ._core import Error
from ._layer import Layer, Solution, named_arguments
from ._solve_qp import warning_of_the_other_order
from ._stacks import is_pair

__all__ = ["QPLayer", "solve_qp"]


def _to_numpy(tensor: Any) -> Any:
    return (
        tensor.detach().to("cpu", torch.complex128 if tensor.is_complex() else torch.double).numpy()
    )


def _with_pattern(name: str, value: Any) -> Any:
    """A sparse tensor becomes a pattern and its values."""
    if not torch.is_tensor(value) or value.layout == torch.strided:
        return value
    if value.ndim != 2:
        raise Error(f"{name} is a sparse tensor with {value.ndim} axes; give (pattern, values)")
    entries = value.to_sparse_coo().coalesce()
    places = tuple(entries.indices().cpu().numpy())
    return sp.coo_array((np.ones(len(places[0])), places), tuple(value.shape)), entries.values()


class _Solve(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(context: Any, layer: Layer, *tensors: Any) -> tuple[Any, ...]:
        lead, wanted = (layer.count,), context.needs_input_grad[1:]
        result = layer.solve(list(map(_to_numpy, tensors)), lead, wanted)
        shapes = [tuple(one.shape) if w else None for one, w in zip(tensors, wanted, strict=True)]
        context.find = lambda loss: layer.gradients(result, lead, loss, shapes)
        context.devices = [tensor.device for tensor in tensors]
        floats = [tensor for tensor in tensors if tensor.is_floating_point()]
        like = max(floats, key=torch.Tensor.element_size, default=torch.empty(0))
        return tuple(torch.from_numpy(part).to(like) for part in layer.optima(result, lead))

    @staticmethod
    @torch.autograd.function.once_differentiable  # type: ignore[untyped-decorator]
    def backward(context: Any, *loss: Any) -> tuple[Any, ...]:
        found = zip(context.find(list(map(_to_numpy, loss))), context.devices, strict=True)
        return None, *(None if one is None else torch.from_numpy(one).to(to) for one, to in found)


@warning_of_the_other_order
def solve_qp(*given: Any, smoothing: float = 0.0, strict: bool = True, **named: Any) -> Solution:
    """Tensors x, y and z that can be differentiated once, for the arguments of solve_batch.

    Any part of the data may be a tensor, and so may the values of a (pattern, values). Only the
    symmetric part of a tensor Q counts. `smoothing` is for the gradient alone. A problem without an
    optimum raises Error, or if not `strict` gives NaN and adds nothing to the gradient.
    """
    arguments = named_arguments(given, named)
    arguments = {name: _with_pattern(name, value) for name, value in arguments.items()}
    layer = Layer(arguments, torch.is_tensor, smoothing, strict)
    return layer.solution(_Solve.apply(layer, *layer.arrays_of(arguments)))


class QPLayer(torch.nn.Module):  # type: ignore[misc]
    """solve_qp with some arguments fixed by name. Tensors become its parameters or buffers."""

    def __init__(self, **fixed: Any) -> None:
        super().__init__()
        self._names, self._patterns = list(fixed), {}
        for name, value in fixed.items():
            if is_pair(value):
                self._patterns[name], value = value
            if torch.is_tensor(value) and not isinstance(value, torch.nn.Parameter):
                self.register_buffer(name, value)
            else:
                setattr(self, name, value)

    def forward(self, *given: Any, **named: Any) -> Solution:
        fixed = {name: getattr(self, name) for name in self._names}
        fixed |= {name: (pattern, fixed[name]) for name, pattern in self._patterns.items()}
        return solve_qp(*given, **fixed | named)
