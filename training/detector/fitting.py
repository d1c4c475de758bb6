"""Fitting the detector's network to labelled mixtures, with PyTorch."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import nn

from decoder.arrays import FloatArray, floats
from frontend.detector_network import BANDS, DILATIONS, WINDOWS
from training.detector.examples import UNSURE, Examples

WIDTH = 48
BATCH_FRAMES = 2500
LENGTHS = (125, 75, 125, 75, 125, 38, 75, 18)  # frames; short ones stand for clips of one word
LEARNING_RATE = 4e-3
STEPS_A_DRAW = 2000  # after which speeds, rooms and backgrounds are drawn anew
STEPS_A_REPORT = 250


class DetectorModule(nn.Module):
    """`frontend.detector_network.network_odds`, with batch normalisation and in natural logarithms."""

    def __init__(self) -> None:
        super().__init__()
        widths = [WINDOWS * BANDS, *[WIDTH] * (len(DILATIONS) - 1)]
        self._convolutions = [
            nn.Conv1d(inputs, WIDTH, 3, padding=dilation, dilation=dilation, bias=False)
            for inputs, dilation in zip(widths, DILATIONS, strict=True)
        ]
        self._norms = [nn.BatchNorm1d(WIDTH) for _ in DILATIONS]
        self.layers = nn.ModuleList(map(nn.Sequential, self._convolutions, self._norms))
        self.output = nn.Linear(WIDTH, 1)

    def forward(self, levels: torch.Tensor) -> torch.Tensor:
        """From `levels` of [examples, frames, inputs] to log odds of [examples, frames]."""
        hidden = levels.transpose(1, 2)
        for index, layer in enumerate(self.layers):
            outputs = layer(hidden).relu()
            hidden = hidden + outputs if index else outputs
        log_odds: torch.Tensor = self.output(hidden.transpose(1, 2))[..., 0]
        return log_odds

    def weights(self) -> dict[str, FloatArray]:
        """As `network_odds` takes them, with each normalisation folded into its layer."""
        tensors = {"weight": self.output.weight[0], "bias": self.output.bias}
        for layer, (convolution, norm) in enumerate(zip(self._convolutions, self._norms, strict=True)):
            assert norm.running_var is not None and norm.running_mean is not None
            scale = norm.weight / (norm.running_var + norm.eps).sqrt()
            tensors[f"weight{layer}"] = convolution.weight.permute(2, 1, 0) * scale
            tensors[f"bias{layer}"] = norm.bias - scale * norm.running_mean
        return {name: floats(tensor.detach().numpy()) for name, tensor in tensors.items()}


def train_detector(
    speech: Sequence[FloatArray],
    music: Sequence[FloatArray],
    effects: Sequence[FloatArray],
    steps: int,
    report: Callable[[int, float], None],
) -> dict[str, FloatArray]:
    """The weights after so many `steps` on recordings of `speech`, `music` and other sound `effects`.

    All are at `sounds.RATE`. `report` is given a step's number and the mean loss since the last report.
    """
    torch.manual_seed(0)
    random, module, losses = np.random.default_rng(0), DetectorModule(), []
    optimiser = torch.optim.AdamW(module.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, steps, pct_start=0.1)
    for step in range(steps):
        if step % STEPS_A_DRAW == 0:
            examples = Examples(speech, music, effects, random)
        frames = LENGTHS[step % len(LENGTHS)]
        levels, labels = map(torch.from_numpy, examples.batch(BATCH_FRAMES // frames, frames))
        loss = nn.functional.binary_cross_entropy_with_logits(module(levels), labels, labels != UNSURE)
        optimiser.zero_grad()
        torch.autograd.backward(loss)
        optimiser.step()
        schedule.step()
        losses.append(loss.item())
        if len(losses) == STEPS_A_REPORT or step + 1 == steps:
            report(step + 1, float(np.mean(losses)))
            losses.clear()
    _settle_norms(module, examples)
    return module.weights()


def _settle_norms(module: DetectorModule, examples: Examples) -> None:
    """Their running averages follow the last few batches. This gives them the mean of many."""
    batches = [torch.from_numpy(examples.batch(BATCH_FRAMES // frames, frames)[0]) for frames in LENGTHS * 8]
    torch.optim.swa_utils.update_bn(batches, module)
