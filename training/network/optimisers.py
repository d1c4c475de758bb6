"""How gradients become steps, and the state of that as arrays."""

from typing import Any

import torch
from torch import Tensor

from decoder.arrays import Arrays, nested, part
from training.network.module import Trainable
from training.network.settings import Descent

MOMENTUM = 0.95
NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)  # the quintic of Jordan et al. 2024
ADAM_SIZE = 0.2  # the usual root mean square of Adam's update, which Muon's is given too


def orthogonalised(matrix: Tensor) -> Tensor:
    """The same singular vectors, with all singular values near 1."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    linear, cubic, quintic = NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = torch.addmm(
            matrix, torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic), matrix, beta=linear
        )
    return matrix


class Muon(torch.optim.Optimizer):
    """Momentum, orthogonalised. PyTorch's own works in bfloat16, which most CPUs only emulate."""

    def __init__(self, groups: list[dict[str, Any]]) -> None:
        super().__init__(groups, {})

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for matrix in group["params"]:
                mean = self.state[matrix].setdefault("mean", torch.zeros_like(matrix))
                mean.lerp_(matrix.grad, 1 - MOMENTUM)
                taps = group["taps"]
                by_tap = matrix.grad.lerp(mean, MOMENTUM).view(taps, -1, matrix.shape[1])
                # The taps are laid side by side or on top of each other, whichever makes the smaller square.
                beside = by_tap.shape[1] < by_tap.shape[2]
                update = orthogonalised(torch.cat(tuple(by_tap), dim=int(beside)))
                size = ADAM_SIZE * max(update.shape) ** 0.5
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.sub_(torch.cat(update.chunk(taps, dim=int(beside))), alpha=group["lr"] * size)


class Learner:
    """With `relative`, an adaptive optimiser's step is a share of the size of each layer's weights."""

    def __init__(self, module: Trainable, settings: Descent, relative: bool) -> None:
        self.module, step, decay = module, settings.step, settings.weight_decay
        self.optimisers: list[torch.optim.Optimizer] = []
        groups: dict[bool, list[dict[str, Any]]] = {True: [], False: []}  # by whether Muon takes them
        for layer in (*module.hidden, module.last):
            size = float(layer.start.weight.std()) if relative and settings.optimiser != "sgd" else 1.0
            others = [each for each in layer.parameters() if each is not layer.weight]
            taps = len(layer.start.weight)
            by_muon = settings.optimiser == "muon" and layer is not module.last
            groups[by_muon].append(
                {"params": [layer.weight], "lr": step * size, "weight_decay": decay, "taps": taps}
            )
            groups[False].append({"params": others, "lr": step * size, "weight_decay": 0.0})
        if settings.optimiser == "sgd":
            self.optimisers.append(torch.optim.SGD(groups[False]))
        else:
            self.optimisers.append(torch.optim.AdamW(groups[False], betas=(0.9, 0.98), fused=True))
        if groups[True]:
            self.optimisers.append(Muon(groups[True]))
        self._steps = [(group, group["lr"]) for each in self.optimisers for group in each.param_groups]

    def update(self, loss: Tensor, share_of_step: float) -> None:
        self.module.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        for group, step in self._steps:
            group["lr"] = step * share_of_step
        for optimiser in self.optimisers:
            optimiser.step()

    def to_arrays(self) -> Arrays:
        tensors = {f"module.{name}": tensor for name, tensor in self.module.state_dict().items()}
        for index, parameter in enumerate(self.module.parameters()):
            for optimiser in self.optimisers:
                tensors |= nested(str(index), optimiser.state.get(parameter, {}))
        return {name: tensor.detach().cpu().numpy().copy() for name, tensor in tensors.items()}

    def restore(self, arrays: Arrays) -> None:
        tensor = self.module.tensor
        shapes = self.module.state_dict()
        self.module.load_state_dict(
            {name: tensor(array).view(shapes[name].shape) for name, array in part("module", arrays).items()}
        )
        index = {parameter: str(place) for place, parameter in enumerate(self.module.parameters())}
        for optimiser in self.optimisers:
            for parameter in (each for group in optimiser.param_groups for each in group["params"]):
                own = part(index[parameter], arrays)
                optimiser.state[parameter] = {name: tensor(array).clone() for name, array in own.items()}
