"""Going on from a trained model: its phones, trees and front end stay, and its parameters move."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

from adaptation.network_system import NetworkSystem
from asr.building.corpora import Material
from asr.building.language import Language, LanguageSources
from asr.building.pipeline import AnyTrained, Pipeline
from asr.building.vocabulary import Vocabulary
from asr.errors import naming
from asr.files.arpa import load_arpa
from asr.model.folder import Model, save_part
from asr.model.mixing import with_mixture
from asr.model.passes import Pass
from asr.text.g2p import with_guesses
from asr.text.language_models import read_sentences
from asr.text.letter_case import letter_case_of
from decoder.arrays import Arrays, require
from decoder.lm import Automaton
from decoder.lm.mixing import mixed
from decoder.model.dictionary import Dictionary
from decoder.spelling import fold
from training.data import Data, Recording
from training.listener import Listener
from training.lm import estimate_ngrams
from training.lm.interpolation import fit_automaton_weights
from training.map_update import update_by_map
from training.maximum_likelihood import ALIGNMENT_FAILED
from training.network.inputs import InputMaker, Samples
from training.network.settings import Corruption
from training.network.trained import TrainedNetwork
from training.run import Observer, key_of
from training.screening import align_and_screen
from training.trained import Trained
from training.transforms import with_warps

UNTUNED_TEXT_WEIGHT = 0.3  # of each new text, where nothing is held out
MOST_TEXT_WEIGHT = 0.9  # the model stays able to hear what the new speakers did not happen to say
FEWEST_CONFIDENCE_WORDS = 1500  # held out; with fewer, the start's confidences are kept


def with_new_words(
    start: Model, material: Material, work: Path, observer: Observer
) -> tuple[Model, Vocabulary]:
    """With guessed pronunciations for the transcripts' words that its lexicon lacks."""
    recase = letter_case_of(start.dictionary.lexicon.words)
    dictionary, _ = with_guesses(
        start, (recase(word) for word, _ in material.report.missing_words.most_common())
    )
    lexicon, known = dictionary.lexicon, len(start.dictionary.lexicon.words)
    guessed = {
        lexicon.words[word]: list(map(" ".join, lexicon.pronunciations(word)))
        for word in range(known, len(lexicon.words))
    }
    if guessed:
        observer.noted(f"Pronunciations are guessed for {len(guessed):,} new words.")
    model = start.with_parts({"dictionary": save_part(work, dictionary.to_arrays())})
    return model, replace(
        material.vocabulary, lexicon=lexicon, guessed=guessed, from_transcripts=frozenset(map(fold, guessed))
    )


@dataclass
class TextMixer:
    """Mixes the transcripts, and any other texts, into a model's language models."""

    start: Model
    sources: LanguageSources
    work: Path
    weights: list[float] = field(default_factory=list)  # of each text and then the transcripts, once fitted

    def mixed(self, spoken: Sequence[Recording], held_out: Sequence[Recording] = ()) -> Model:
        model, sources = self.start, self.sources
        if sources.arpa is not None:
            part = save_part(self.work, load_arpa(sources.arpa, sources.encoding).automaton().to_arrays())
            parts = {"language.first": part, "language.full": None, "language.classes": None}
            return replace(model.with_parts(parts), word_pieces=False)
        words = model.dictionary.lexicon.words
        texts = [read_sentences([path], words, sources.encoding)[0] for path in sources.texts]
        for place, sentences in enumerate([*texts, [recording.words for recording in spoken]]):
            other = self._ngrams(model, sentences)
            if place == len(self.weights):
                self.weights.append(self._weight(model, other, held_out))
            model = with_mixture(model, partial(_mixed_with, other), self.weights[place], self.work)
        return model

    def _ngrams(self, model: Model, sentences: Sequence[Sequence[str]]) -> Automaton:
        """In the language model's spellings, over the words that the lexicon has."""
        known, listed = model.language_model, model.dictionary.lexicon.index
        used = sorted({word for sentence in sentences for word in sentence if listed.find(word) >= 0})
        spelling = {word: known.words[at] if (at := known.index.find(word)) >= 0 else word for word in used}
        respelt = ([spelling.get(word, word) for word in sentence] for sentence in sentences)
        return estimate_ngrams(respelt, vocabulary=sorted(set(spelling.values()))).automaton()

    def _weight(self, model: Model, other: Automaton, held_out: Sequence[Recording]) -> float:
        if (
            not held_out or model.word_pieces
        ):  # pieces give no probability to a whole word that they could spell
            return UNTUNED_TEXT_WEIGHT
        sentences = [recording.words for recording in held_out]
        return min(fit_automaton_weights([model.language_model, other], sentences)[1], MOST_TEXT_WEIGHT)


def _mixed_with(other: Automaton, model: Automaton, weight: float) -> Automaton:
    return mixed(model, other, weight)


class Continuing(Pipeline):
    """`model` is at first the start, with its new words and language models."""

    def build(self, rivals: Sequence[Language] = ()) -> None:
        self._start = self.model
        super().build(rivals)
        self._weigh_whisper()

    def _weigh_whisper(self) -> None:
        """Its branch does not learn, and is left out once our own does as well alone."""
        alone, together = self.model.passes.without_whisper(), self.final_wer
        if alone == self.model.passes or together is None:
            return
        if min(self.results[alone.final].values()) <= together:
            self.run.observer.noted("Whisper's branch no longer helps, so it is left out.")
            gone = self.model.passes.by_name.keys() - alone.by_name.keys()
            self.model = replace(
                self.model.with_parts({f"confidence.{name}": None for name in gone}), passes=alone
            )
            self.results = {name: result for name, result in self.results.items() if name not in gone}

    def screener(self) -> tuple[Listener, str]:
        return self._screened, self._screening_key

    @cached_property
    def _screening_key(self) -> str:
        return key_of(
            "first-alignments",
            self._start.first_system.to_arrays(),
            self.data.key,
            self.dictionary.to_arrays(),
        )

    @cached_property
    def _screened(self) -> Listener:
        """The start's first system, with the alignments that it makes of the new data."""
        system = self._start.first_system
        if isinstance(system, NetworkSystem):
            listener = self._as_it_is(system, self.data).listener
        else:
            listener = Listener.of(Trained(system, self.data.with_space(system.space)))
        data, reasons = align_and_screen(self.run, self._screening_key, listener, self.dictionary)
        for utterance, reason in reasons.items():
            self.run.observer.left_out(utterance, reason)
        with naming("the corpus"):
            require(len(reasons) < len(data.recordings), ALIGNMENT_FAILED)
        return replace(listener, data=data)

    def _as_it_is(self, system: NetworkSystem, data: Data) -> TrainedNetwork:
        # A network that has known the telephone band would forget it.
        copies = self._start.narrowband_too and not system.adapted_by
        maker = InputMaker(
            self._start.front_end, system.inputs, Corruption(int(copies)), system.encoder_source
        )
        maker.store(self.run, data)
        adapted = system.adapted_by is not None
        samples = Samples(
            data, maker.stages, adapted, system.hmms.tree, self.dictionary, standardiser=system.standardiser
        )
        return TrainedNetwork(system, None, samples, {}, key_of("start", system.to_arrays(), data.key))

    def _train(self, name: str, user: Pass) -> AnyTrained:
        system, data = self._start.system(name), self._screened.data
        helper = self._gaussians(system.helper, user) if system.helper else None
        with naming(f"systems.{name}"):
            if isinstance(system, NetworkSystem):
                return self._fine_tuned(name, self._as_it_is(system, helper.data if helper else data))
            if helper:
                data, _ = with_warps(self.run, data, helper.system, self.dictionary, self._start.front_end)
            prior_frames = self.plan.continuation.prior_frames
            return update_by_map(
                self.run, system, data, self.dictionary, prior_frames, self._is_adapted(name)
            )

    def _fine_tuned(self, name: str, start: TrainedNetwork) -> TrainedNetwork:
        from training.network.cross_entropy import fine_tune

        settings = self.plan.continuation.network
        return fine_tune(self.run, name, settings, start, self._start.front_end, self.plan.device)

    def _is_adapted(self, name: str) -> bool:
        """Whether every pass that uses it estimates fMLLR."""
        users = [
            step
            for step in self._start.passes.by_name.values()
            if step.system
            and name in (step.system, getattr(self._start.system(step.system), "adapted_by", None))
        ]
        return bool(users) and all(step.supervision and step.adaptation.fmllr for step in users)

    def _model_dictionary(self, aligned: AnyTrained) -> Dictionary:
        return self._start.dictionary

    def _add_confidence(self, name: str, tree: Arrays) -> None:
        assert self.tuner is not None
        if self.tuner.word_count >= FEWEST_CONFIDENCE_WORDS or self._start.confidence(name) is None:
            super()._add_confidence(name, tree)
