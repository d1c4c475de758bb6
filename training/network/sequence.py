"""Training a network on lattices, from the occupancies that train Gaussians (Kingsbury 2009, section 3)."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache

import numpy as np
from scipy.special import softmax

from adaptation.network_system import NetworkSystem
from decoder.arrays import Arrays, BoolArray, FloatArray, IntArray, floats
from decoder.errors import FormatError
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import HmmSet
from decoder.model.tdnn import Network
from frontend import FrontEnd
from training.data import Data
from training.discriminative import Criterion, apply_criterion, prepare_lattices
from training.discriminative.criteria import Lattices
from training.discriminative.preparation import StoredLattices
from training.listener import Listener
from training.network.cross_entropy import frame_loss, perturbed_front_end
from training.network.descent import Descender, History, Loss
from training.network.inputs import Sample
from training.network.module import Trainable
from training.network.perturbation import Frames, perturbed
from training.network.settings import SequenceTraining
from training.network.trained import TrainedNetwork
from training.run import Run, key_of, pack_json, unpack_json
from training.trained import Trained

PRIOR_HOURS = 1.0  # of the data


def sequence_loss(
    criterion: Criterion, lattices: Lattices, activations: FloatArray, hmms: HmmSet[Network]
) -> tuple[float, FloatArray]:
    """The loss, and its gradient by the activations: equation 6."""
    outcome = apply_criterion(criterion, lattices, hmms.acoustic.scores(activations), hmms)
    return -outcome.objective, outcome.difference().scaled(-criterion.acoustic_scale).dense(
        *activations.shape
    )


def without_silence(gradient: FloatArray, states: IntArray, is_silence: BoolArray) -> FloatArray:
    """None in the frames whose aligned `states` are silence, and none for its states in any other."""
    return floats(gradient * ~(is_silence[states][:, None] | is_silence))


def with_new_priors(network: Network, utterances: Iterable[FloatArray]) -> Network:
    """The priors are the mean posteriors of the `utterances`, so that no state's score has drifted."""
    frames = 1.0 + sum(softmax(network.activations(each), axis=1).sum(axis=0) for each in utterances)
    return replace(network, log_prior=floats(np.log(frames / np.sum(frames))))


@dataclass(frozen=True)
class _LatticeObjective:
    settings: SequenceTraining
    front_end: FrontEnd | None  # as for `perturbed`
    hmms: HmmSet[Network]
    lattices: StoredLattices
    left_out: dict[str, str] = field(default_factory=dict)

    def __call__(
        self, module: Trainable, samples: Sequence[Sample], random: np.random.Generator | None
    ) -> Iterator[Loss]:
        settings, change = self.settings, self.settings.perturbation
        order = random.permutation(len(samples)).tolist() if random else range(len(samples))
        for done, sample in enumerate((samples[index] for index in order), start=1):
            frames = Frames.of(sample)
            features = (
                perturbed(frames.features, self.front_end, change, random) if random else frames.features
            )
            activations = module.activations(features, dropout=change.dropout, random=random)
            try:
                lattices = self.lattices.load(sample.chunk, sample.index)
                value, gradient = sequence_loss(
                    settings.criterion, lattices, activations[0].detach().cpu().numpy(), self.hmms
                )
            except FormatError as error:
                self.left_out[sample.chunk.recordings[sample.index].id] = str(error)
                continue
            if not settings.silence_gradient:
                gradient = without_silence(gradient, sample.states, self.hmms.is_silence)
            surrogate = sample.weight * (activations.flatten() @ module.tensor(gradient).flatten())
            if settings.cross_entropy_weight:
                surrogate += (
                    settings.cross_entropy_weight * frame_loss(module, activations, frames, slice(None))[0]
                )
            yield Loss(
                surrogate, sample.weight * value, sample.weight * len(sample.states), done / len(samples)
            )


def train_sequence(
    run: Run,
    name: str,
    settings: SequenceTraining,
    start: TrainedNetwork,
    lattice_source: Trained | TrainedNetwork,
    dictionary: Dictionary,
    front_end: FrontEnd,
    device: str,
    evaluate: Callable[[NetworkSystem], float] | None,
) -> TrainedNetwork:
    """The epoch with the fewest errors by `evaluate`, which may be the start; without it, the last."""

    def used(data: Data) -> Data:
        return data.about(settings.hours) if settings.hours else data

    hmms = start.system.hmms
    of_descent = replace(settings, start="", lattices_from=None, new_priors=False)
    key = key_of("sequence", start.key, lattice_source.key, of_descent)
    decoding = lattice_source.listener if isinstance(lattice_source, TrainedNetwork) else lattice_source
    marking = start.gaussians if start.gaussians and isinstance(lattice_source, Trained) else start.listener
    marker, decoder = (replace(each, data=used(each.data)) for each in map(Listener.of, (marking, decoding)))
    lattices = prepare_lattices(run, settings.lattices, settings.criterion, marker, decoder, dictionary)
    objective = _LatticeObjective(
        settings, perturbed_front_end(start.system.inputs, front_end), hmms, lattices
    )
    samples = replace(start.samples, data=used(start.data), once=True, targets=None)
    descender = Descender(run, name, key, settings.descent, settings.descent.epochs, objective, samples)

    def train() -> Arrays:
        history = descender.descend(Trainable(hmms.acoustic), device, relative=True)
        return pack_json([asdict(history), objective.left_out])

    stored, left_out = unpack_json(run.stage(key, train))
    history = History(**stored)
    for utterance, reason in left_out.items():
        run.observer.left_out(utterance, reason)

    @cache
    def after(epoch: int) -> NetworkSystem:
        if not epoch:
            return start.system
        network = descender.network_after(epoch)
        if settings.new_priors:
            chunks = start.data.about(PRIOR_HOURS).chunks
            heard = (features for chunk in chunks for _, features in start.listener.inputs(chunk))
            network = with_new_priors(network, filter(len, heard))
        return replace(start.system, hmms=hmms.with_acoustic(network))

    epochs, errors = [0, *history.kept], []
    if evaluate is not None:
        for epoch in epochs:
            errors.append(evaluate(after(epoch)))
            run.observer.noted(
                f"{name}: WER {errors[-1]:.2f}% " + (f"after epoch {epoch}" if epoch else "at the start")
            )
    kept = epochs[int(np.argmin(errors))] if errors else epochs[-1]
    log = {"objective": [-loss for loss in history.losses], "wer": errors, "kept_iteration": kept}
    result = key_of(name, key, kept, *(["new priors"] if settings.new_priors else []))
    return replace(start, system=after(kept), log={**log, "left_out": left_out}, key=result)
