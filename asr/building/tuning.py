"""Running passes on held-out speakers, to choose their scales and to learn their confidences.

Each pass's lattices are kept in the work folder, so a later pass, or a later run, starts from them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, product

import numpy as np

from adaptation.network_system import NetworkSystem
from asr.model.folder import Model
from asr.model.passes import Pass
from asr.model.profile import Profile
from asr.recognition.decisions import Decisions
from asr.recognition.engine import Engine
from asr.scoring.edits import Edit, align_words, character_errors, word_errors
from decoder.arrays import Arrays, DoubleArray, FloatArray, floats, nested, offsets_of, part
from decoder.lattice import ConfidenceTree, ConfusionNetwork, Lattice, Scales, combine_networks
from decoder.lattice.confidence import word_features
from decoder.lattice.confusion_networks import UNSURE, with_unsure_last
from decoder.lattice.word_pieces import words_of_pieces
from decoder.spelling import fold
from frontend import FrontEnd
from frontend.encoder_states import EncoderStates
from frontend.speech import FeatureKind, Speech
from training.confidence import fit_confidence
from training.data import Recording
from training.features import in_chunks
from training.run import Run, Store, key_of, pack_json, unpack_json

LANGUAGE_WEIGHTS = (8.0, 10.0, 12.0, 14.0, 16.0, 18.0, 21.0, 24.0, 28.0)  # one over the acoustic scale
NETWORK_WEIGHTS = (5.0, 7.0, 9.0, 11.0, 13.0, 15.0, 18.0, 21.0)  # a small network's scores lie close together
WORD_PENALTIES = (-3.0, -2.0, -1.0, 0.0, 1.0)
RELUCTANCE = 0.3  # errors that leaving the present scales must save, times the square of the grid steps
BRANCH_WEIGHTS = (2.0, 4.0)  # of one branch, against 1 for each of the others
WHISPER_WEIGHTS = (1.2, 1.5, 2.0, 4.0)  # it has few rivals for a word, so small changes decide much
POSTERIOR_SCALES = (0.5, 0.7, 1.0)
CONSENSUS_RELUCTANCE = 0.15  # errors that a change of those must save, over the square root of all errors


class _StoredSpeech(Speech):
    """An encoder's states are too costly to compute for each trial, so the work folder keeps them."""

    def __init__(self, front_end: FrontEnd, speaker: "_Speaker") -> None:
        stored = speaker.store.load(speaker.key(key_of("samples", front_end.rate)))
        super().__init__(front_end, np.split(stored["samples"], stored["offsets"][1:-1]))
        self._speaker = speaker

    def features(self, kind: FeatureKind) -> list[FloatArray]:
        if isinstance(kind, EncoderStates) and kind not in self.known_features:
            store = self._speaker.store
            key = self._speaker.key(
                key_of("states", self.front_end.rate, kind.settings, kind.source.checksum)
            )
            if key not in store:
                states = kind.compute(self)
                offsets = offsets_of(list(map(len, states)))
                store.save(key, {"states": np.concatenate(states, dtype=np.float16), "offsets": offsets})
            stored = store.load(key)
            self.known_features[kind] = np.split(floats(stored["states"]), stored["offsets"][1:-1])
        return super().features(kind)


@dataclass(frozen=True)
class _Speaker:
    store: Store
    recordings: tuple[Recording, ...]
    unread: tuple[str, ...] = ()  # in its keys, since the next run may be able to read them

    def key(self, stage: str) -> str:
        return f"{stage}/{key_of('speaker', [item.fingerprint for item in self.recordings], *self.unread)}"

    def engine(self, model: Model, stages: Mapping[str, str]) -> Engine:
        """With the results of these passes. One that is not stored yet is run and stored."""
        engine = Engine(model, _StoredSpeech(model.front_end, self))
        for name, stage in stages.items():
            if self.key(stage) in self.store:
                stored = self.store.load(self.key(stage))
                engine.speaker.profile.update(Profile.from_arrays(part("profile", stored)))
                parts = (part(str(index), stored) for index in range(len(self.recordings)))
                engine.known_lattices[name] = list(map(Lattice.from_arrays, parts))
                continue
            arrays = {}
            for index, lattice in enumerate(engine.lattices(name)):
                arrays.update(nested(str(index), lattice.to_arrays()))
            arrays.update(nested("profile", engine.speaker.profile.to_arrays()))
            self.store.save(self.key(stage), arrays)
        return engine


def _save_samples(rate: int, speaker: _Speaker) -> dict[str, str]:
    """Gives the reason for each recording that cannot be read."""
    stage, failures = key_of("samples", rate), {}
    if speaker.key(stage) not in speaker.store:
        utterances: list[FloatArray] = []
        for recording in speaker.recordings:
            try:
                utterances.append(recording.load(rate))
            except ValueError as error:
                failures[recording.id] = str(error)
                utterances.append(np.zeros(0, np.float32))
        arrays: Arrays = {
            "samples": np.concatenate(utterances),
            "offsets": offsets_of(list(map(len, utterances))),
        }
        speaker.store.save(replace(speaker, unread=tuple(failures)).key(stage), arrays)
    return failures


def _weights(model: Model, name: str) -> tuple[float, ...]:
    step = model.passes[name]
    if step.system is None:
        return _weights(model, step.lattices or "")
    return NETWORK_WEIGHTS if isinstance(model.system(step.system), NetworkSystem) else LANGUAGE_WEIGHTS


def _grid(scales: Scales, weights: Sequence[float]) -> list[Scales]:
    return [
        replace(scales, acoustic=1 / weight, word_penalty=penalty)
        for weight in weights
        for penalty in WORD_PENALTIES
    ]


def _errors(model: Model, stages: Mapping[str, str], name: str, speaker: _Speaker) -> DoubleArray:
    """Word errors with each of the scales tried; for word pieces, `_letter_errors` as a second row."""
    step = model.passes[name]
    tuned = step.tune and not step.whisper
    candidates = _grid(step.scales, _weights(model, name)) if tuned else [step.scales]
    measures = (word_errors, _letter_errors) if model.word_pieces else (word_errors,)
    errors = np.zeros((len(measures), len(candidates)))
    for recording, lattice in zip(
        speaker.recordings, speaker.engine(model, stages).lattices(name), strict=True
    ):
        if step.whisper:  # its best path may go through its doubts
            lattice = lattice.select(
                np.flatnonzero(lattice.per_arc([word == UNSURE for word in lattice.words]) != 1)
            )
        paths = (lattice.words_of(arcs) for arcs in lattice.best_paths(candidates))
        strings = [tuple(words_of_pieces(units) if model.word_pieces else units) for units in paths]
        for row, measure in zip(errors, measures, strict=True):
            counts = {words: measure(recording.words, words) for words in set(strings)}
            row += [counts[words] for words in strings]
    return errors


def _letter_errors(reference: Sequence[str], words: Sequence[str]) -> float:
    """In words' worth. Where most words are wrong, word errors alone would favour leaving speech out."""
    said, heard = " ".join(reference), " ".join(words)
    return character_errors(said, heard, max(len(said), len(heard))) * len(reference) / max(len(said), 1)


def best_on_grid(errors: DoubleArray, present: Scales, weights: Sequence[float]) -> tuple[Scales, float]:
    """The best scales and their errors. Smoothing keeps a lucky point from winning."""
    table = np.pad(errors.reshape(len(weights), len(WORD_PENALTIES)), 1, mode="edge")
    table = (table[:-2] + 2 * table[1:-1] + table[2:]) / 4
    table = (table[:, :-2] + 6 * table[:, 1:-1] + table[:, 2:]) / 8
    row, column = np.indices(table.shape)
    here = np.abs(np.subtract(weights, 1 / present.acoustic)).argmin()
    there = np.abs(np.subtract(WORD_PENALTIES, present.word_penalty)).argmin()
    best = int((table + RELUCTANCE * ((row - here) ** 2 + (column - there) ** 2)).argmin())
    return _grid(present, weights)[best], float(errors[best])


def train_confidence(
    networks: Sequence[ConfusionNetwork], references: Sequence[Sequence[str]]
) -> ConfidenceTree:
    """From the networks of held-out speakers' utterances, and the words that were said in each."""
    correct = [
        step.edit is Edit.CORRECT
        for network, reference in zip(networks, references, strict=True)
        for step in align_words(list(map(fold, reference)), [fold(entry.word) for entry in network.best()])
        if step.hypothesis is not None
    ]
    features = [word_features(network) for network in networks or [ConfusionNetwork(())]]
    return fit_confidence(np.concatenate(features), correct)


def _networks(
    model: Model, stages: Mapping[str, str], name: str, speaker: _Speaker
) -> list[ConfusionNetwork]:
    return Decisions(speaker.engine(model, stages)).networks(name)


def _final_errors(model: Model, speaker: _Speaker) -> int:
    heard = Decisions(speaker.engine(model, {})).words(model.passes.final)
    return sum(
        word_errors(recording.words, [word.text for word in words])
        for recording, words in zip(speaker.recordings, heard, strict=True)
    )


def consensus_candidates(model: Model, name: str) -> list[tuple[float, tuple[float, ...]]]:
    """Each is a posterior scale and the weights of any branches. The present ones are first."""
    step = model.passes[name]
    has_whisper = any(model.passes[branch].whisper for branch in step.combine)
    places, heavier = range(len(step.combine)), WHISPER_WEIGHTS if has_whisper else BRANCH_WEIGHTS
    uneven = (tuple(w if at == up else 1.0 for at in places) for up in places for w in heavier)
    weightings = dict.fromkeys([step.shares, (1.0,) * len(places), *uneven])
    return list(product(dict.fromkeys([step.posterior_scale, *POSTERIOR_SCALES]), weightings))


def _consensus_errors(model: Model, stages: Mapping[str, str], name: str, speaker: _Speaker) -> DoubleArray:
    step, decisions = model.passes[name], Decisions(speaker.engine(model, stages))
    errors = []
    for scale, weights in consensus_candidates(model, name):
        branches = [decisions.networks(branch, scale) for branch in step.combine or [name]]
        networks = (combine_networks(own, weights or None) for own in zip(*branches, strict=True))
        heard = ([entry.word for entry in with_unsure_last(network).best()] for network in networks)
        errors.append(sum(map(word_errors, (recording.words for recording in speaker.recordings), heard)))
    return np.array(errors, dtype=np.float64)


def best_candidate(errors: DoubleArray) -> int:
    """The first, unless another saves more errors than luck would."""
    reluctance = CONSENSUS_RELUCTANCE * np.sqrt(errors[0]) * (np.arange(len(errors)) > 0)
    return int((errors + reluctance).argmin())


class Tuner:
    def __init__(self, run: Run, recordings: Sequence[Recording], front_end: FrontEnd) -> None:
        self._run = run
        in_order = (recording for chunk in in_chunks(recordings) for recording in chunk)
        speakers = [
            _Speaker(run.store, tuple(own)) for _, own in groupby(in_order, lambda item: item.speaker)
        ]
        self._speakers = []
        for index, failures in enumerate(
            run.map(partial(_save_samples, front_end.rate), speakers, "Held-out audio")
        ):
            self._speakers.append(replace(speakers[index], unread=tuple(failures)))
            for utterance, reason in failures.items():
                run.observer.left_out(utterance, reason)
        self._references = [item.words for speaker in self._speakers for item in speaker.recordings]
        self._key = key_of("held-out", [speaker.key("") for speaker in self._speakers], self._references)
        self._stages: dict[str, str] = {}  # of the passes that are settled

    def _stage(self, model: Model, name: str) -> tuple[str, dict[str, str]]:
        """The key of a pass's result, and those of every pass with lattices that it takes, itself last."""
        step, earlier = model.passes[name], model.passes.needed_for(name)[:-1]
        stages = {other: self._stages[other] for other in earlier}
        used = ["dictionary", "language.first", f"system.{step.system}"]
        used += ["language.full", "language.classes"] if step.language == "full" else []
        files = [model.parts[part].name for part in used if part in model.parts]
        scales = [model.passes[other].scales for other in earlier]
        key = key_of(
            "pass",
            model.front_end,
            step,
            files,
            stages,
            scales,
            step.language == "full" and model.class_weight,
        )
        return key, {**stages, name: key}

    @property
    def word_count(self) -> int:
        return sum(map(len, self._references))

    def final_wer(self, model: Model) -> float:
        """Of a whole model as it is, with nothing tuned."""
        files = {name: path.name for name, path in model.parts.items()}
        key = key_of("untuned", model.passes, files, model.class_weight, self._key)
        count = partial(_final_errors, model)
        errors = self._run.stage(
            key, lambda: pack_json(self._run.total(count, self._speakers, "Trying the model"))
        )
        return self._percent(unpack_json(errors))

    def _percent(self, errors: float) -> float:
        return 100 * errors / max(self.word_count, 1)

    def try_pass(self, model: Model, name: str) -> tuple[Scales, float]:
        """The best scales for a pass that makes lattices, and its best paths' WER with them."""
        key, stages = self._stage(model, name)
        count, weights = partial(_errors, model, stages, name), _weights(model, name)
        errors = self._run.stage(
            key_of(
                "errors", key, self._key, weights, WORD_PENALTIES, *(["letters"] if model.word_pieces else [])
            ),
            lambda: {"errors": self._run.total(count, self._speakers, f"Tuning {name}")},
        )["errors"]
        scales, table = model.passes[name].scales, np.atleast_2d(errors)
        if table.shape[1] == 1:
            return scales, self._percent(float(table[0, 0]))
        best = best_on_grid(table.sum(axis=0), scales, weights)[0]
        return best, self._percent(float(table[0, _grid(scales, weights).index(best)]))

    def settle_pass(self, model: Model, name: str) -> tuple[Scales, float]:
        """`try_pass`, after which later passes can build on this one."""
        found = self.try_pass(model, name)
        self._stages[name] = self._stage(model, name)[0]
        return found

    def _inputs(self, model: Model, name: str) -> tuple[dict[str, str], list[object]]:
        """The stages that a settled or combining pass takes, and all that its words depend on."""
        needed = model.passes.needed_for(name)
        stages = {other: self._stages[other] for other in needed if not model.passes[other].combine}
        return stages, [stages, [model.passes[other] for other in needed], self._key]

    def tune_consensus(self, model: Model, name: str) -> Pass:
        """A settled or combining pass, with the best posterior scale and the best weights of any branches."""
        candidates, (stages, inputs) = consensus_candidates(model, name), self._inputs(model, name)
        count = partial(_consensus_errors, model, stages, name)
        errors = self._run.stage(
            key_of("consensus", *inputs, candidates),
            lambda: {"errors": self._run.total(count, self._speakers, f"Tuning {name}")},
        )["errors"]
        scale, weights = candidates[best_candidate(errors)]
        return replace(model.passes[name], posterior_scale=scale, weights=weights)

    def learn_confidence(self, model: Model, name: str) -> tuple[Arrays, float]:
        """The confidence tree of a settled or combining pass, and the WER of its confusion networks."""
        stages, inputs = self._inputs(model, name)

        def compute() -> Arrays:
            found = self._run.map(
                partial(_networks, model, stages, name), self._speakers, f"Confidence of {name}"
            )
            networks = [network for own in found for network in own]
            words = ([entry.word for entry in network.best()] for network in networks)
            errors = sum(map(word_errors, self._references, words))
            return {
                **nested("tree", train_confidence(networks, self._references).to_arrays()),
                **pack_json(errors),
            }

        stored = self._run.stage(key_of("confidence", *inputs), compute)
        return part("tree", stored), self._percent(unpack_json(stored))
