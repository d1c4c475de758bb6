"""Training a network to name each frame's tied state (Kingsbury 2009, section 2)."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np
import torch
from scipy.special import softmax
from torch.nn import functional

from adaptation.network_system import NetworkInputs, NetworkSystem
from decoder.arrays import Arrays, BoolArray, floats, ints
from decoder.model.acoustic import AcousticModel
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import HmmSet
from decoder.model.phones import GARBAGE
from decoder.model.tdnn import Network
from decoder.search.alignment import Aligner
from frontend import FrontEnd
from frontend.encoder_states import FRAMES_A_STEP, EncoderSource
from training.accumulation import realign
from training.discriminative.gathering import aligned_frames
from training.maximum_likelihood import REALIGNMENT
from training.network.descent import Descender, History, Loss
from training.network.inputs import InputMaker, Sample, Samples, estimate_standardiser
from training.network.module import Trainable, random_layers
from training.network.perturbation import Frames, Windowing, in_windows, perturbed, with_muted_pauses
from training.network.settings import CrossEntropy, FineTuning
from training.network.teacher import store_targets
from training.network.trained import TrainedNetwork
from training.run import Run, key_of, pack_json, unpack_json
from training.trained import Trained

PRIOR_FRAMES = 100_000  # the weight of a network's own priors, against the frames that it is fine-tuned on


def frame_loss(
    module: Trainable, activations: torch.Tensor, frames: Frames, chosen: slice, teacher_weight: float = 0.0
) -> tuple[torch.Tensor, float]:
    """Equation 1 and the frames that count in it, which those of a word that the lexicon lacks do not."""
    states = frames.states[:, chosen].ravel()
    weight = frames.weight[:, chosen].ravel() * ~np.isin(states, module.start.neutral)
    if frames.targets is None or not teacher_weight:
        losses = functional.cross_entropy(
            activations.flatten(0, 1), module.tensor(states).long(), reduction="none"
        )
    else:
        likeliest, posteriors = (column[:, chosen].reshape(len(states), -1) for column in frames.targets)
        wanted = module.tensor(np.column_stack([states, likeliest])).long()
        shares = floats(
            np.column_stack([np.full(len(states), 1 - teacher_weight), teacher_weight * posteriors])
        )
        losses = -(activations.flatten(0, 1).log_softmax(1).gather(1, wanted) * module.tensor(shares)).sum(1)
    return losses @ module.tensor(weight), float(weight.sum())


def perturbed_front_end(inputs: NetworkInputs, front_end: FrontEnd) -> FrontEnd | None:
    """As `perturbed` takes it."""
    return None if inputs.encoder else inputs.front_end(front_end)


@dataclass(frozen=True)
class _FrameObjective:
    settings: CrossEntropy | FineTuning
    front_end: FrontEnd | None  # as for `perturbed`
    is_silence: BoolArray
    teacher_weight: float = 0.0

    def __call__(
        self, module: Trainable, samples: Sequence[Sample], random: np.random.Generator | None
    ) -> Iterator[Loss]:
        settings, change, stride = self.settings, self.settings.perturbation, module.start.stride
        if random and settings.window:
            grain = 1 if self.front_end else FRAMES_A_STEP
            windowing = Windowing(
                settings.window, settings.windows, change.speed, grain, change.edges, self.is_silence
            )
            count, batches = in_windows(samples, windowing, random)
        else:
            order = random.permutation(len(samples)).tolist() if random else range(len(samples))
            count, batches = len(samples), (Frames.of(samples[index]) for index in order)
        for index, frames in enumerate(batches):
            if random and change.quiet_pauses and self.front_end and self.front_end.kind == "fbank":
                frames = with_muted_pauses(frames, self.is_silence, change.quiet_pauses, random)
            features = (
                perturbed(frames.features, self.front_end, change, random) if random else frames.features
            )
            # The output layer costs the most, and a step's frames are much alike, so they take turns.
            chosen = slice(index % stride, None, stride)
            activations = module.activations(features, chosen, change.dropout, random)
            loss, weight = frame_loss(module, activations, frames, chosen, self.teacher_weight)
            yield Loss(loss, loss.item(), weight, (index + 1) / count)


def suitable_epochs(hours: float, pretrained: bool = False) -> int:
    """Far fewer are enough on a pretrained encoder, or from a trained network."""
    if pretrained:
        return int(np.clip(round(6 / hours**0.5), 2, 12))
    return int(np.clip(round(46 / hours**0.5), 3, 24))


def train_cross_entropy(
    run: Run,
    name: str,
    settings: CrossEntropy,
    start: Trained | TrainedNetwork,
    dictionary: Dictionary,
    front_end: FrontEnd,
    device: str,
    encoder: EncoderSource | None = None,
) -> TrainedNetwork:
    targets = None
    if isinstance(start, TrainedNetwork):
        teacher = start.system.hmms.acoustic
        if settings.teacher_weight:
            targets = store_targets(run, teacher, start.key, start.data, start.listener.inputs)
        start = realigned(run, start, dictionary)
    hmms: HmmSet[AcousticModel] = start.system.hmms
    inputs, data, gaussians = settings.inputs, start.data, start if isinstance(start, Trained) else None
    maker = InputMaker(front_end, inputs, settings.corruption, encoder)
    identity = [maker.stages[0]] if inputs.encoder else []
    key = key_of("network", start.key, replace(settings, start="", prior_scale=1.0), *identity)
    maker.store(run, data)
    standardiser = estimate_standardiser(run, data, maker.stages[0]) if inputs.encoder else None
    samples = Samples(
        data,
        maker.stages,
        inputs.adapted,
        hmms.tree,
        dictionary,
        standardiser=standardiser,
        in_turn=settings.corruption.fresh,
        targets=targets,
    )
    epochs = settings.descent.epochs or suitable_epochs(samples.hours, pretrained=bool(inputs.encoder))
    objective = _FrameObjective(
        settings, perturbed_front_end(inputs, front_end), hmms.is_silence, settings.teacher_weight
    )
    descender = Descender(run, name, key, settings.descent, epochs, objective, samples)

    def train() -> Arrays:
        frames = 1 + run.total(partial(aligned_frames, hmms, dictionary), data.chunks)
        log_prior = floats(np.log(frames / frames.sum()))
        dimension = standardiser.mean.shape[1] if standardiser else inputs.front_end(front_end).dimension
        dimension += gaussians.system.hmms.acoustic.dimension if gaussians and inputs.adapted else 0
        *hidden, last = random_layers(settings.shape, dimension, hmms.state_count, np.random.default_rng(0))
        neutral = ints(np.flatnonzero(hmms.tree.phone_of_state == GARBAGE))
        network = Network((*hidden, replace(last, bias=log_prior)), settings.shape.stride, log_prior, neutral)
        run.store.save(f"{key}.epoch0", network.to_arrays())
        return pack_json(asdict(descender.descend(Trainable(network, settings.shape.normalised), device)))

    history = History(**unpack_json(run.stage(key, train)))
    network = descender.network_after(max(history.kept, default=0))
    network = replace(network, log_prior=floats(settings.prior_scale * network.log_prior))
    system = NetworkSystem(
        hmms.with_acoustic(network),
        inputs.filters,
        settings.start if inputs.adapted else None,
        inputs.encoder,
        standardiser,
        encoder,
    )
    return TrainedNetwork(system, gaussians, samples, _log(history), key_of(name, key, settings.prior_scale))


def _log(history: History) -> dict[str, list[float]]:
    return {"cross_entropy": history.losses, "held_out_cross_entropy": history.held_out_losses[1:]}


def realigned(run: Run, start: TrainedNetwork, dictionary: Dictionary) -> TrainedNetwork:
    """The same network, with the alignments that it makes of its data."""
    key, listener = key_of("realigned", start.key), start.listener

    def compute() -> Arrays:
        realign(run, key, start.data, Aligner(listener.hmms, dictionary, REALIGNMENT), listener.inputs)
        return pack_json("complete")

    run.stage(key, compute)
    samples = replace(start.samples, data=start.data.with_alignments(key))
    return replace(start, gaussians=None, samples=samples, key=key)


def fine_tune(
    run: Run, name: str, settings: FineTuning, start: TrainedNetwork, front_end: FrontEnd, device: str
) -> TrainedNetwork:
    """On the alignments that `start` holds. Its priors move towards theirs, as its posteriors will."""
    hmms, samples = start.system.hmms, start.samples
    key = key_of("fine-tuned", start.key, replace(settings, start=""))
    epochs = settings.descent.epochs or suitable_epochs(samples.hours, pretrained=True)
    objective = _FrameObjective(
        settings, perturbed_front_end(start.system.inputs, front_end), hmms.is_silence
    )
    descender = Descender(run, name, key, settings.descent, epochs, objective, samples)

    def train() -> Arrays:
        frames = run.total(partial(aligned_frames, hmms, samples.dictionary), start.data.chunks)
        frames += PRIOR_FRAMES * softmax(hmms.acoustic.log_prior)
        network = replace(hmms.acoustic, log_prior=floats(np.log(frames / frames.sum())))
        run.store.save(f"{key}.epoch0", hmms.acoustic.to_arrays())
        return pack_json(asdict(descender.descend(Trainable(network), device, relative=True)))

    history = History(**unpack_json(run.stage(key, train)))
    system = replace(
        start.system, hmms=hmms.with_acoustic(descender.network_after(max(history.kept, default=0)))
    )
    return replace(start, system=system, log=_log(history), key=key_of(name, key))
