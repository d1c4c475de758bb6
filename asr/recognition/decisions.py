"""From a pass's lattices to the words that a user sees."""

import math
from dataclasses import astuple, replace

from asr.formats.confusion_networks import LEAST_ALTERNATIVE, best_words, network_words
from asr.recognition.engine import Engine
from asr.results import Alternative, Word
from decoder.lattice import (
    ConfusionNetwork,
    Entry,
    Scales,
    Voting,
    combine_networks,
    confusion_network,
    rover,
)
from decoder.lattice.confusion_networks import with_unsure_last

VOTING = Voting(alpha=0.5, null_confidence=0.7)  # by votes alone, the first of two branches always wins


class Decisions:
    """One item for each of the engine's utterances, with times from that utterance's start.

    If `closed`, the language model is a grammar, and each item is one of its sentences or has no words.
    """

    def __init__(self, engine: Engine, closed: bool = False) -> None:
        self.engine, self._closed = engine, closed
        self._networks: dict[tuple[str, float], list[ConfusionNetwork]] = {}

    def networks(self, name: str, posterior_scale: float | None = None) -> list[ConfusionNetwork]:
        """The confusion networks of the pass of this `name`, at its own `posterior_scale` or at another.

        The scales that find the best path are seldom those that give the best posteriors. A combination's
        scale takes the place of its branches' own.
        """
        passes = self.engine.model.passes
        key = name, posterior_scale or passes[name].posterior_scale
        if key not in self._networks:
            count = len(self.engine.lattices(passes.leading_branch(name)))
            self._networks[key] = [self._network(*key, index) for index in range(count)]
        return self._networks[key]

    def _network(self, name: str, scale: float, index: int) -> ConfusionNetwork:
        """A pass that failed has one path, which would seem certain, and outvote any other."""
        engine, model, step = self.engine, self.engine.model, self.engine.model.passes[name]
        if step.combine:
            branches = [self.networks(other, scale)[index] for other in step.combine]
            shares = [
                0.0 if (other, index) in engine.stand_ins else share
                for other, share in zip(step.combine, step.shares, strict=True)
            ]
            return with_unsure_last(combine_networks(branches, shares if any(shares) else step.shares))
        earlier = engine.stand_ins.get((name, index))
        if earlier is not None and model.passes[earlier].consensus:
            return self.networks(earlier)[index]
        if step.whisper:
            return with_unsure_last(confusion_network(engine.lattices(name)[index], Scales()))
        lattice = model.in_words(engine.lattices(name)[index], name)
        phones = model.dictionary.first_pronunciations(lattice.words) if step.phonetic_similarity else None
        scales = Scales(*(scale * each for each in astuple(step.scales)))
        return confusion_network(lattice, scales, pronunciations=phones)

    def best_paths(self, name: str) -> list[tuple[Word, ...]]:
        """The words on the best paths of the pass of this `name`, without confidences."""
        scales = self.engine.model.passes[name].scales
        paths = (
            best_words(self.engine.model.in_words(lattice, name), scales)
            for lattice in self.engine.lattices(name)
        )
        return [words if self._allows(words) else () for words in paths]

    def words(self, name: str) -> list[tuple[Word, ...]]:
        """The result of the pass of this `name`."""
        chosen = self._chosen(name)
        if all(map(self._allows, chosen)):
            return chosen
        # Words that are chosen one by one may mix two sentences, while a path is one.
        paths = self.best_paths(self.engine.model.passes.leading_branch(name))
        return [
            words if self._allows(words) else tuple(_with_rivals(word, network) for word in path)
            for words, path, network in zip(chosen, paths, self.networks(name), strict=True)
        ]

    def _allows(self, words: tuple[Word, ...]) -> bool:
        if not self._closed:
            return True
        return self.engine.model.language_model.sentence_log_probability(w.text for w in words) > -math.inf

    def _chosen(self, name: str) -> list[tuple[Word, ...]]:
        model = self.engine.model
        step = model.passes[name]
        if step.combine and step.rover:
            return list(map(_voted, *map(self.words, step.combine)))
        if step.combine or step.consensus or step.whisper:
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
    return tuple(Word(entry.word, entry.start, entry.end, entry.posterior) for entry in rover(votes, VOTING))


def _with_rivals(word: Word, network: ConfusionNetwork) -> Word:
    """With the posterior of the nearest entry for that word, and the others of its set."""
    places = [(entry, own) for own in network.sets for entry in own.entries if entry.word == word.text]
    if not places:
        return replace(word, confidence=0.0)
    entry, rivals = min(places, key=lambda place: abs(place[0].start - word.start))
    others = (
        other for other in rivals.entries if other is not entry and other.posterior >= LEAST_ALTERNATIVE
    )
    alternatives = tuple(Alternative(own.word, own.posterior) for own in (entry, *others))
    return replace(word, confidence=entry.posterior, alternatives=alternatives)
