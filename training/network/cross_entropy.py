"""Training a network to name each frame's tied state (Kingsbury 2009, section 2)."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np
import torch
from torch.nn import functional

from adaptation.network_system import NetworkSystem
from decoder.arrays import Arrays, floats, ints
from decoder.model.dictionary import Dictionary
from decoder.model.phones import GARBAGE
from decoder.model.tdnn import Network
from frontend import FrontEnd
from training.discriminative.gathering import aligned_frames
from training.network.descent import Descender, History, Loss
from training.network.inputs import Sample, Samples, store_inputs
from training.network.module import Trainable, random_layers
from training.network.perturbation import Frames, in_windows, perturbed
from training.network.settings import CrossEntropy
from training.network.trained import TrainedNetwork
from training.run import Run, key_of, pack_json, unpack_json
from training.trained import Trained


def frame_loss(
    module: Trainable, activations: torch.Tensor, frames: Frames, chosen: slice
) -> tuple[torch.Tensor, float]:
    """Equation 1 and the frames that count in it, which those of a word that the lexicon lacks do not."""
    states = frames.states[:, chosen].ravel()
    weight = frames.weight[:, chosen].ravel() * ~np.isin(states, module.start.neutral)
    losses = functional.cross_entropy(
        activations.flatten(0, 1), module.tensor(states).long(), reduction="none"
    )
    return losses @ module.tensor(weight), float(weight.sum())


@dataclass(frozen=True)
class _Objective:
    settings: CrossEntropy
    front_end: FrontEnd  # the network's own

    def __call__(
        self, module: Trainable, samples: Sequence[Sample], random: np.random.Generator | None
    ) -> Iterator[Loss]:
        settings, change, stride = self.settings, self.settings.perturbation, self.settings.shape.stride
        if random and settings.window:
            count, batches = in_windows(samples, settings.window, settings.windows, change.speed, random)
        else:
            order = random.permutation(len(samples)).tolist() if random else range(len(samples))
            count, batches = len(samples), (Frames.of(samples[index]) for index in order)
        for index, frames in enumerate(batches):
            features = (
                perturbed(frames.features, self.front_end, change, random) if random else frames.features
            )
            # The output layer costs the most, and a step's frames are much alike, so they take turns.
            chosen = slice(index % stride, None, stride)
            activations = module.activations(features, chosen, change.dropout, random)
            loss, weight = frame_loss(module, activations, frames, chosen)
            yield Loss(loss, loss.item(), weight, (index + 1) / count)


def suitable_epochs(hours: float) -> int:
    return int(np.clip(round(46 / hours**0.5), 3, 24))


def train_cross_entropy(
    run: Run,
    name: str,
    settings: CrossEntropy,
    start: Trained,
    dictionary: Dictionary,
    front_end: FrontEnd,
    device: str,
) -> TrainedNetwork:
    hmms, inputs, data = start.system.hmms, settings.inputs, start.data
    key, own = (
        key_of("network", start.key, replace(settings, start="", prior_scale=1.0)),
        inputs.front_end(front_end),
    )
    stages = store_inputs(run, data, front_end, inputs, settings.corruption)
    samples = Samples(data, stages, inputs.adapted, hmms.tree, dictionary)
    epochs = settings.descent.epochs or suitable_epochs(samples.hours)
    descender = Descender(run, name, key, settings.descent, epochs, _Objective(settings, own), samples)

    def train() -> Arrays:
        frames = 1 + run.total(partial(aligned_frames, hmms, dictionary), data.chunks)
        log_prior = floats(np.log(frames / frames.sum()))
        dimension = own.dimension + inputs.adapted * hmms.acoustic.dimension
        *hidden, last = random_layers(settings.shape, dimension, hmms.state_count, np.random.default_rng(0))
        neutral = ints(np.flatnonzero(hmms.tree.phone_of_state == GARBAGE))
        network = Network((*hidden, replace(last, bias=log_prior)), settings.shape.stride, log_prior, neutral)
        run.store.save(f"{key}.epoch0", network.to_arrays())
        return pack_json(asdict(descender.descend(Trainable(network, settings.shape.normalised), device)))

    history = History(**unpack_json(run.stage(key, train)))
    network = descender.network_after(max(history.kept, default=0))
    network = replace(network, log_prior=floats(settings.prior_scale * network.log_prior))
    system = NetworkSystem(
        hmms.with_acoustic(network), inputs.filters, settings.start if inputs.adapted else None
    )
    log = {"cross_entropy": history.losses, "held_out_cross_entropy": history.held_out_losses[1:]}
    return TrainedNetwork(system, start, samples, log, key_of(name, key, settings.prior_scale))
