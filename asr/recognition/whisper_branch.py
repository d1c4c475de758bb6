"""Whisper's own decoder as a branch: our aligner times its words, and they become a lattice."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from adaptation.network_system import NetworkSystem
from asr.formats.confusion_networks import best_words
from asr.model.folder import Model
from asr.model.passes import Pass
from asr.model.pretrained import Pretrained
from asr.recognition.searching import SpeechFrames
from asr.recognition.whisper_text import WhisperWord, whisper_writer
from asr.recognition.written_form import WrittenWord
from asr.text.g2p import as_lexicon, pronunciations_from
from asr.text.script import Token, read_script
from decoder import FormatError
from decoder.arrays import FloatArray
from decoder.lattice import NO_WORD, Lattice, Pause
from decoder.lattice.confusion_networks import UNSURE
from decoder.model.dictionary import Dictionary
from decoder.model.phones import GARBAGE
from decoder.search.filler import FillerScores
from decoder.search.loose_alignment import Freedom, Segment, best_path
from decoder.spelling import fold
from frontend.encoder_states import LONGEST_WINDOW, EncoderStates
from frontend.speech import Speech

BEAM = 60.0
EXTRA_FILLER_COST = 0.2  # a frame, over that in aligning; with much more, words stretch over what is left out
LEAST_OMISSION = 80  # frames of speech without a word of Whisper's, in which our own branch's words stand
STAND_IN_PROBABILITY = 0.5
SUREST = 0.999
# The log odds that a word is right, from those that Whisper gives it and from how badly it fits our network.
# The weights are a logistic regression's on development speech; the constant gave the fewest errors there.
CONSTANT, OWN_ODDS_WEIGHT, MISFIT_WEIGHT = 1.6, 0.8, -5.0


class TimedWord(NamedTuple):
    text: str  # as the lexicon spells it
    start: int  # in frames
    end: int
    probability: float


@dataclass(frozen=True)
class WhisperBranch:
    """The pass `step`, whose system is a network on the encoder and whose `lattices` are our own branch's."""

    model: Model
    step: Pass
    speech: Speech

    def hear(
        self, index: int, features: FloatArray, frames: SpeechFrames, ours: Lattice
    ) -> tuple[Lattice, list[WrittenWord]]:
        """Of one utterance. The written words are those whose spoken words are in the lattice."""
        rivals = list(self._our_words(ours))
        written = [
            word for start, end in _windows(rivals, len(features)) for word in self._write(index, start, end)
        ]
        tokens = read_script([word.text for word in written], self.model.dictionary.lexicon.index)
        scores = FillerScores.of(self._system.hmms, features, self.step.scales.acoustic)
        dictionary = self._dictionary(tokens)
        path = best_path(_held_to_speech(scores, frames), dictionary, tokens, Freedom.SKIPS, BEAM)
        words, kept = [], []
        misfit = scores.misfit(path.states) if path else None
        for place, probability in enumerate(_token_probabilities(tokens, written)):
            if path and misfit is not None and place in path.words:
                spans = _word_spans(tokens[place], path.words[place], dictionary)
                words += [
                    TimedWord(text, start, end, _calibrated(probability, float(misfit[start:end].mean())))
                    for text, start, end in spans
                ]
                kept.append(WrittenWord(tokens[place].text, tuple(text for text, _, _ in spans)))
        words = _with_stand_ins(words, rivals, self.model.favoured_words)
        return _lattice_of(words, len(features), ours.frame_seconds), kept

    @property
    def _system(self) -> NetworkSystem:
        system = self.model.system(self.step.system or "")
        if not (isinstance(system, NetworkSystem) and system.encoder and system.encoder.layers[-1] == -1):
            raise FormatError("Whisper's pass needs a network on the encoder's last layer")
        return system

    def _our_words(self, lattice: Lattice) -> Iterator[TimedWord]:
        for word in best_words(lattice, self.model.passes[self.step.lattices or ""].scales):
            start, end = (round(time / lattice.frame_seconds) for time in (word.start, word.end))
            yield TimedWord(word.text, start, end, STAND_IN_PROBABILITY)

    def _write(self, index: int, start: int, end: int) -> list[WhisperWord]:
        """For these frames. The states are our own branch's, unless the utterance needs several windows."""
        settings, source, speech = self._system.encoder, self.model.encoder, self.speech
        assert settings is not None and isinstance(source, Pretrained)
        front_end = speech.front_end
        if end - start < speech.frame_counts[index]:
            samples = speech.utterances[index][
                start * front_end.shift_samples : end * front_end.shift_samples
            ]
            speech, index = Speech(front_end, [samples]), 0
        states = speech.features(EncoderStates(settings, source))[index]
        return whisper_writer(source, settings.layers).write(states, (end - start) * front_end.frame_seconds)

    def _dictionary(self, tokens: Sequence[Token]) -> Dictionary:
        """Of these tokens' words alone, with guesses for those that the lexicon lacks."""
        words = {fold(word): word for token in tokens for reading in token.readings for word in reading}
        lexicon, whole = (
            as_lexicon(pronunciations_from(self.model, list(words.values()))),
            self.model.dictionary,
        )
        return Dictionary.of(lexicon, whole.phones, whole.pause_log_probability)


def _windows(words: Sequence[TimedWord], frames: int) -> Iterator[tuple[int, int]]:
    """An utterance of more than one window is cut in the longest pauses between our own words."""
    start, longest = 0, round(100 * LONGEST_WINDOW) - 2
    pauses = [(after.start - word.end, (word.end + after.start) // 2) for word, after in pairwise(words)]
    while frames - start > longest:
        latest = min(start + longest - 2, frames - longest // 6)
        reachable = (pause for pause in pauses if start + longest // 3 <= pause[1] <= latest)
        cut = max(reachable, default=(0, latest))[1]
        yield start, cut
        start = cut
    yield start, frames


def _held_to_speech(scores: FillerScores, frames: SpeechFrames) -> FillerScores:
    """Where the detector heard no speech, words cost as they do in a search."""
    by_state, garbage = scores.by_state.copy(), scores.hmms.tree.phone_of_state == GARBAGE
    by_state[np.ix_(scores.speech, garbage)] -= EXTRA_FILLER_COST / scores.acoustic_scale
    return replace(
        scores, by_state=frames.held_to_speech(by_state, scores.hmms.is_silence, scores.acoustic_scale)
    )


def _token_probabilities(tokens: Sequence[Token], written: Sequence[WhisperWord]) -> Iterator[float]:
    """A token may join written words or split one, but it has the same characters in the same order."""
    by_character = np.repeat([word.probability for word in written], [len(word.text) for word in written])
    start = 0
    for token in tokens:
        end = start + len("".join(token.text.split()))
        yield float(by_character[start:end].min(initial=1.0))
        start = end


def _word_spans(
    token: Token, phones: Sequence[Segment], dictionary: Dictionary
) -> list[tuple[str, int, int]]:
    """The words of the reading that has these phones, each with the frames of its start and its end."""
    lexicon, names = dictionary.lexicon, tuple(dictionary.phones[segment.phone] for segment in phones)

    def divided(words: Sequence[str], first: int) -> list[tuple[str, int, int]] | None:
        if not words:
            return [] if first == len(names) else None
        index = lexicon.index.find(words[0])
        for variant in lexicon.pronunciations(index) if index >= 0 else ():
            after = first + len(variant)
            if names[first:after] == variant and (rest := divided(words[1:], after)) is not None:
                return [(words[0].upper(), phones[first].start, phones[after - 1].end), *rest]
        return None

    whole = [(token.text, phones[0].start, phones[-1].end)]  # of a token that cannot be sounded
    return next(filter(None, (divided(reading, 0) for reading in token.readings)), whole)


def _calibrated(probability: float, misfit: float) -> float:
    probability = min(max(probability, 1 - SUREST), SUREST)
    log_odds = CONSTANT + OWN_ODDS_WEIGHT * math.log(probability / (1 - probability)) + MISFIT_WEIGHT * misfit
    return min(max(1 / (1 + math.exp(-log_odds)), 1 - SUREST), SUREST)


def _with_stand_ins(
    words: Sequence[TimedWord], ours: Sequence[TimedWord], terms: frozenset[str]
) -> list[TimedWord]:
    """Our own words take the place of Whisper's where they are a user's terms, and fill what it left out."""

    def overlap(one: TimedWord, other: TimedWord) -> int:
        return max(min(one.end, other.end) - max(one.start, other.start), 0)

    def is_covered(word: TimedWord, others: Sequence[TimedWord]) -> bool:
        return 2 * sum(overlap(word, other) for other in others) >= word.end - word.start

    chosen = [word._replace(probability=SUREST) for word in ours if fold(word.text) in terms]
    chosen += [word for word in words if not is_covered(word, chosen)]
    omitted: list[TimedWord] = []
    for word in (*ours, None):
        if word is not None and not is_covered(word, chosen):
            omitted.append(word)
            continue
        if sum(each.end - each.start for each in omitted) >= LEAST_OMISSION:
            chosen += omitted
        omitted = []
    return sorted(chosen, key=lambda word: word.start + word.end)


def _lattice_of(words: Sequence[TimedWord], frames: int, frame_seconds: float) -> Lattice:
    """One path. Beside each word stands UNSURE, with the probability that the word is wrong."""
    spellings = sorted({UNSURE, *(word.text for word in words)})
    times, arcs = [0], []
    for word in words:
        node = len(times)
        times += [max(word.start, times[-1]), max(word.end, times[-1])]
        arcs += [
            (node - 1, NO_WORD, 1.0),
            (node, spellings.index(word.text), word.probability),
            (node, spellings.index(UNSURE), 1 - word.probability),
        ]
    source, spelling, probability = map(np.array, zip(*arcs, (len(times) - 1, NO_WORD, 1.0), strict=True))
    return Lattice.build(
        words=spellings,
        node_frame=[*times, max(frames, times[-1])],
        source=source,
        target=source + 1,
        word=spelling,
        variant=np.where(spelling == NO_WORD, Pause.SILENCE, 0),
        acoustic=np.zeros(len(source)),
        language=np.log(probability),
        pronunciation=np.zeros(len(source)),
        frame_seconds=frame_seconds,
    )
