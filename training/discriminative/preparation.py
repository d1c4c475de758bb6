"""The two stored stages of lattices: decoding the training data, and marking phones.

Each utterance has a key of its own, which holds its lattice or the reason why there is none.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import TypeVar

from decoder.arrays import Arrays, FloatArray, require
from decoder.errors import FormatError
from decoder.lattice import Lattice, Scales
from decoder.lm import Automaton
from decoder.model.acoustic import AcousticModel
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import HmmSet
from decoder.search.alignment import Alignment
from decoder.search.decoder import Decoder
from training.data import Chunk, Data
from training.discriminative.criteria import Lattices
from training.discriminative.lattices import ExactLattices
from training.discriminative.marking import Marker, lexicon_spellings
from training.discriminative.merging import MergedLattices
from training.discriminative.settings import Criterion, LatticeSettings
from training.listener import Inputs, Listener
from training.lm import estimate_ngrams
from training.run import Run, key_of, pack_json, unpack_json
from training.trained import Trained

Stored = TypeVar("Stored")

FORMAT = 1  # of the stored lattices; part of their keys


def _key(stage: str, chunk: Chunk, index: int) -> str:
    return f"{chunk.key(stage)}.{index}"


def _load(stage: str, chunk: Chunk, index: int, read: Callable[[Arrays], Stored]) -> Stored:
    key = _key(stage, chunk, index)
    require(key in chunk.store, "it has no lattice.")
    try:
        arrays = chunk.store.load(key)
        if "json" not in arrays:
            return read(arrays)
        reason = unpack_json(arrays)
    except (KeyError, ValueError) as error:
        reason = f"its stored lattice is damaged: {error}"
    raise FormatError(reason)


def _fill(
    stage: str, inputs: Inputs, chunk: Chunk, make: Callable[[int, FloatArray, Alignment], Arrays]
) -> None:
    """Makes what the store lacks for the chunk's aligned utterances."""
    for index, (example, features) in enumerate(inputs(chunk)):
        key = _key(stage, chunk, index)
        if example.alignment is not None and key not in chunk.store:
            try:
                arrays = make(index, features, example.alignment)
            except FormatError as error:
                arrays = pack_json(str(error))
            chunk.store.save(key, arrays)


@dataclass(frozen=True)
class StoredLattices:
    key: str
    merged: bool

    def load(self, chunk: Chunk, index: int) -> Lattices:
        """For one of the chunk's recordings. Raises FormatError with the reason if it has none."""
        if self.merged:
            return _load(self.key, chunk, index, MergedLattices.from_arrays)
        return _load(self.key, chunk, index, ExactLattices.from_arrays)


def weak_language_model(data: Data, dictionary: Dictionary, order: int) -> Automaton:
    """An n-gram of the transcripts, over those of their words that the lexicon has."""
    sentences = [lexicon_spellings(recording.words, dictionary) for recording in data.recordings]
    seen = {word for sentence in sentences for word in sentence}
    vocabulary = [word for word in dictionary.lexicon.words if word in seen]
    return estimate_ngrams(sentences, order, vocabulary).automaton()


def _decode(
    stage: str,
    hmms: HmmSet[AcousticModel],
    inputs: Inputs,
    dictionary: Dictionary,
    model: Automaton,
    settings: LatticeSettings,
    chunk: Chunk,
) -> None:
    decoder = cache(
        partial(Decoder, hmms.tree, dictionary, model, Scales(settings.acoustic_scale), settings.beams)
    )
    _fill(stage, inputs, chunk, lambda _, features, __: decoder().decode(hmms, features).to_arrays())


def _mark(
    stage: str, decoded: str, marker: Marker, inputs: Inputs, merging: Criterion | None, chunk: Chunk
) -> None:
    def make(index: int, features: FloatArray, alignment: Alignment) -> Arrays:
        lattice = _load(decoded, chunk, index, Lattice.from_arrays)
        marked = marker.mark(lattice, chunk.recordings[index].words, alignment, features)
        return (MergedLattices.of(marked, merging) if merging else marked).to_arrays()

    _fill(stage, inputs, chunk, make)


def prepare_lattices(
    run: Run,
    settings: LatticeSettings,
    criterion: Criterion,
    start: Trained | Listener,
    source: Trained | Listener,
    dictionary: Dictionary,
) -> StoredLattices:
    """Decodes with `source` and marks with `start`, where an earlier call has not.

    The lattices are kept in the `run`'s store. `settings` give their n-grams and beams, the `criterion` the
    kind of search that they serve, and the `dictionary` the pronunciations.
    """
    start, source = Listener.of(start), Listener.of(source)
    require(source.hmms.tree.reach <= 1, "quinphones cannot decode. Name a triphone system in lattices_from.")
    names = [[chunk.name for chunk in trained.data.chunks] for trained in (start, source)]
    require(names[0] == names[1], "the system that makes the lattices must be trained on the same data.")

    def stage(
        key: str, data: Data, order: int, task: str, work: Callable[[Automaton], Callable[[Chunk], None]]
    ) -> None:
        def compute() -> Arrays:
            list(run.map(work(weak_language_model(data, dictionary, order)), data.chunks, task))
            return pack_json("complete")

        run.stage(key, compute)

    decoding = settings.decoding_order, settings.acoustic_scale, settings.beams
    decoded = key_of("lattices", FORMAT, source.data.key, source.identity, dictionary.to_arrays(), decoding)
    stage(
        decoded,
        source.data,
        settings.decoding_order,
        "Making lattices",
        lambda model: partial(_decode, decoded, source.hmms, source.inputs, dictionary, model, settings),
    )
    hmms, merged = start.hmms, criterion.search == "full"
    merging = Criterion(numerator=criterion.numerator, margin=criterion.margin) if merged else None
    marked = key_of("marked", decoded, start.data.key, start.identity, settings, merging)
    stage(
        marked,
        start.data,
        settings.order,
        "Marking phones",
        lambda model: partial(
            _mark, marked, decoded, Marker(hmms, dictionary, model, settings), start.inputs, merging
        ),
    )
    return StoredLattices(marked, merged)
