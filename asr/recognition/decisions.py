"""From a pass's lattices to the words that a user sees."""

from collections.abc import Mapping
from dataclasses import replace

from asr.networks import network_words
from asr.recognition.engine import Engine
from asr.results import Word
from decoder.lattice import (
    NO_WORD,
    ConfusionNetwork,
    Entry,
    Lattice,
    Scales,
    combine_networks,
    confusion_network,
    rover,
)


def best_words(lattice: Lattice, scales: Scales) -> tuple[Word, ...]:
    arcs = lattice.best_path(scales)
    arcs = arcs[lattice.word[arcs] != NO_WORD]
    seconds = lattice.node_frame * lattice.frame_seconds
    starts, ends = seconds[lattice.source[arcs]].tolist(), seconds[lattice.target[arcs]].tolist()
    return tuple(map(Word, lattice.words_of(arcs), starts, ends))


class Decisions:
    """One item for each of the engine's utterances, with times from that utterance's start."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._networks: dict[str, list[ConfusionNetwork]] = {}

    def networks(self, name: str) -> list[ConfusionNetwork]:
        if name not in self._networks:
            step = self.engine.model.passes[name]
            if step.combine:
                branches = zip(*map(self.networks, step.combine), strict=True)
                self._networks[name] = list(map(combine_networks, branches))
            else:
                self._networks[name] = [
                    confusion_network(lattice, step.scales) for lattice in self.engine.lattices(name)
                ]
        return self._networks[name]

    def best_paths(self, name: str) -> list[tuple[Word, ...]]:
        scales = self.engine.model.passes[name].scales
        return [best_words(lattice, scales) for lattice in self.engine.lattices(name)]

    def words(self, name: str) -> list[tuple[Word, ...]]:
        model = self.engine.model
        step = model.passes[name]
        if step.combine and step.rover:
            return list(map(_voted, *map(self.words, step.combine)))
        if step.combine or step.consensus:
            return [network_words(network, model.confidence(name)) for network in self.networks(name)]
        return self.best_paths(name)


def _voted(*branches: tuple[Word, ...]) -> tuple[Word, ...]:
    votes = [
        [
            Entry(word.text, 1.0 if word.confidence is None else word.confidence, word.start, word.end)
            for word in words
        ]
        for words in branches
    ]
    return tuple(Word(entry.word, entry.start, entry.end, entry.posterior) for entry in rover(votes))


def as_printed(words: tuple[Word, ...], outputs: Mapping[str, str], offset: float) -> tuple[Word, ...]:
    """With times in the recording, and the lexicon's `[output]` spellings; an empty one drops the word."""
    return tuple(
        replace(
            word,
            text=text,
            start=round(word.start + offset, 3),
            end=round(word.end + offset, 3),
            alternatives=tuple(
                replace(other, text=outputs.get(other.text, other.text)) for other in word.alternatives
            ),
        )
        for word in words
        if (text := outputs.get(word.text, word.text))
    )
