"""Gradient descent on any objective, with a checkpoint after each bufferful."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

import numpy as np
import torch

from decoder.arrays import nested, part, require
from decoder.model.tdnn import Network
from training.network.inputs import Sample, Samples
from training.network.module import Trainable
from training.network.optimisers import Learner
from training.network.settings import Descent
from training.run import Run, available_cores, pack_json, unpack_json

WARM_UP = 0.03  # the share of training in which the step rises
MOST_THREADS = 8  # a batch is too small for more


class Loss(NamedTuple):
    """For one update."""

    surrogate: torch.Tensor  # has the loss's gradient
    value: float  # summed over the frames
    frames: float
    done: float  # the share of the samples, with this update


Objective = Callable[[Trainable, Sequence[Sample], np.random.Generator | None], Iterator[Loss]]
"""Without a generator it is only measuring, and perturbs nothing."""


@dataclass
class History:
    epoch: int = 0  # complete ones
    bufferful: int = 0
    value: float = 0.0  # of this epoch so far
    frames: float = 0.0
    halvings: int = 0
    losses: list[float] = field(default_factory=list)  # a frame, in each epoch
    held_out_losses: list[float] = field(default_factory=list)  # at the start, and after each epoch
    kept: list[int] = field(default_factory=list)  # the epochs that were not undone, from 1


@dataclass(frozen=True)
class Descender:
    run: Run
    name: str
    key: str
    settings: Descent
    epochs: int
    objective: Objective
    samples: Samples

    def network_after(self, epoch: int) -> Network:
        return Network.from_arrays(self.run.store.load(f"{self.key}.epoch{epoch}"))

    def descend(self, module: Trainable, device: str, relative: bool = False) -> History:
        """Stores the network after each epoch that is kept, or, with no held-out data, after every one."""
        _use_cores()
        store, checkpoint = self.run.store, f"{self.key}.checkpoint"
        learner = Learner(module.to(device), self.settings, relative)
        samples, held_out = self.samples.divided(self.settings.held_out)
        history = History()
        if checkpoint in store:
            stored = store.load(checkpoint)
            learner.restore(part("learner", stored))
            history, best_state = History(**unpack_json(stored)), part("best", stored)
        else:
            best_state = dict(learner.to_arrays()) if held_out else {}
            history.held_out_losses += [self._measure(module, held_out)] if held_out else []
        while history.epoch < self.epochs and history.halvings < self.settings.halvings:
            if self._advance(
                learner, samples, history, decaying=held_out is None or self.settings.always_falls
            ):
                lowest = min(history.held_out_losses, default=math.inf)
                history.held_out_losses += [self._measure(module, held_out)] if held_out else []
                if held_out is None or history.held_out_losses[-1] < lowest:
                    require(math.isfinite(history.losses[-1]), "its loss is not finite. Lower descent.step.")
                    store.save(f"{self.key}.epoch{history.epoch}", module.network().to_arrays())
                    history.kept.append(history.epoch)
                    best_state = dict(learner.to_arrays()) if held_out else {}
                else:
                    learner.restore(best_state)
                    history.halvings += 1
                self._tell(history)
            state = {**nested("learner", learner.to_arrays()), **nested("best", best_state)}
            store.save(checkpoint, {**state, **pack_json(asdict(history))})
        return history

    def _advance(self, learner: Learner, samples: Samples, history: History, decaying: bool) -> bool:
        """Trains on the next bufferful. True if that ends an epoch."""
        bufferfuls = samples.bufferfuls(np.random.default_rng([history.epoch, 0]), history.epoch)
        buffer = list(samples.read(bufferfuls[history.bufferful]))
        learner.module.train()
        random = np.random.default_rng([history.epoch, 1 + history.bufferful])
        before, shown = 0.0, 0
        for loss in self.objective(learner.module, buffer, random) if buffer else ():
            done = (
                history.epoch + (history.bufferful + (before + loss.done) / 2) / len(bufferfuls)
            ) / self.epochs
            share = min(done / WARM_UP, (1 - done) / (1 - WARM_UP)) if decaying else 1.0
            learner.update(loss.surrogate, share * 0.5**history.halvings)
            history.value, history.frames = history.value + loss.value, history.frames + loss.frames
            before = loss.done
            if shown < (shown := math.ceil(100 * done)):
                self.run.observer.advanced(f"Training {self.name}", shown, 100)
        history.bufferful = (history.bufferful + 1) % len(bufferfuls)
        if history.bufferful:
            return False
        require(history.frames > 0, "there is no utterance to train on.")
        history.losses.append(history.value / history.frames)
        history.epoch, history.value, history.frames = history.epoch + 1, 0.0, 0.0
        return True

    @torch.no_grad()
    def _measure(self, module: Trainable, samples: Samples) -> float:
        module.eval()
        value = frames = 0.0
        for sources in samples.bufferfuls(np.random.default_rng(0)):
            for loss in self.objective(module, list(samples.read(sources)), None):
                value, frames = value + loss.value, frames + loss.frames
        require(frames > 0, "no held-out utterance can be used. Set descent.held_out = 0.")
        return value / frames if math.isfinite(value) else math.inf

    def _tell(self, history: History) -> None:
        note = f"{self.name}: epoch {history.epoch} has a loss of {history.losses[-1]:.4f} a frame"
        if history.held_out_losses:
            note += f", and {history.held_out_losses[-1]:.4f} held out"
        self.run.observer.noted(note if history.epoch in history.kept else f"{note}, so it is undone")


def _use_cores() -> None:
    """Not by the number of workers, as the last digits of the weights depend on the number of threads."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    wanted = int(asked) if asked.isdecimal() else 0
    torch.set_num_threads(wanted or min(available_cores(), MOST_THREADS))
