"""Finding where a transcript surely meets its audio: recognise with its own language model, and match."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from asr.text.script import Token
from decoder.lattice import NO_WORD, Scales
from decoder.model.dictionary import Dictionary
from decoder.model.lexicon import Lexicon
from decoder.model.tree import ContextTree
from decoder.search import Beams, Decoder
from decoder.search.filler import FillerScores
from training.lm import estimate_ngrams

BEAMS = Beams(beam=12.0, lattice_beam=0.5, most_active=600)
SENTENCE_WORDS = 25  # a piece of audio may begin and end anywhere in the text
GRAM = 3  # words that are matched as one
SHORTEST_RUN = 5  # words
RUN_MARGIN = 2  # words between a cut and either end of its run
WORDS_A_CUT = 8

Gram = tuple[str, ...]


class Cut(NamedTuple):
    """The tokens before `token` are said before `frame`, and the others after it."""

    frame: int
    token: int
    pause: int = 0  # frames of silence around it


class Heard(NamedTuple):
    """A recognised word, with its frames."""

    word: str
    start: int
    end: int
    advantage: float  # of its log likelihood over the filler's


class Anchors:
    """A recogniser of these tokens' likeliest readings."""

    def __init__(self, tokens: Sequence[Token], dictionary: Dictionary, tree: ContextTree, scales: Scales):
        lexicon = dictionary.lexicon
        found = [
            (position, lexicon.index.find(word))
            for position, token in enumerate(tokens)
            for word in token.readings[0]
        ]
        self._token_of = [position for position, index in found if index >= 0]
        self._words = words = [lexicon.words[index] for _, index in found if index >= 0]
        self._decoder = None
        if len(words) >= SHORTEST_RUN:
            own = Lexicon.from_entries(
                (lexicon.words[index], phones)
                for index in sorted({index for _, index in found} - {-1})
                for phones in lexicon.pronunciations(index)
            )
            sentences = (words[at : at + SENTENCE_WORDS] for at in range(0, len(words), SENTENCE_WORDS))
            self._decoder = Decoder(
                tree,
                Dictionary.of(own, dictionary.phones, dictionary.pause_log_probability),
                estimate_ngrams(sentences, GRAM).automaton(),
                scales,
                BEAMS,
            )

    def hear(self, scores: FillerScores, first_frame: int = 0) -> list[Heard]:
        """The best words in these `scores`, which begin at `first_frame`."""
        if self._decoder is None or not len(scores):
            return []
        with self._decoder.search(scores.hmms.log_transitions) as search:
            search.advance(scores.by_state)
            lattice = search.lattice()
        arcs = lattice.best_path(self._decoder.scales)
        arcs = arcs[lattice.word[arcs] != NO_WORD]
        start, end = lattice.node_frame[lattice.source[arcs]], lattice.node_frame[lattice.target[arcs]]
        filler = np.append(0, np.cumsum(scores.filler, dtype=np.float64))
        advantage = lattice.acoustic[arcs] - (filler[end] - filler[start])
        columns = (start + first_frame, end + first_frame, advantage)
        return list(map(Heard, lattice.words_of(arcs), *(column.tolist() for column in columns)))

    def cuts(self, pieces: Iterable[Sequence[Heard]], sampled: bool = False) -> list[Cut]:
        """In order. If the heard `pieces` are `sampled`, a run that the text has twice cannot be placed."""
        written = _grams(self._words)
        times = Counter(written)
        cuts = []
        for first, run in _runs(pieces, written):
            repeated = sum(times[gram] > 1 for gram in written[first : first + len(run) - GRAM + 1])
            # A small vocabulary is heard in any speech, but it fits worse than the filler.
            if sum(word.advantage for word in run) <= 0 or (sampled and 2 * repeated > len(run) - GRAM):
                continue
            choices = [
                Cut((run[at - 1].end + run[at].start) // 2, token, run[at].start - run[at - 1].end)
                for at in range(RUN_MARGIN, len(run) - RUN_MARGIN + 1)
                if (token := self._token_of[first + at]) != self._token_of[first + at - 1]
            ]
            for at in range(0, len(choices), WORDS_A_CUT):
                cuts.append(max(choices[at : at + WORDS_A_CUT], key=lambda cut: cut.pause))
        return cuts


def _grams(words: Sequence[str]) -> list[Gram]:
    return [tuple(words[at : at + GRAM]) for at in range(len(words) - GRAM + 1)]


def _runs(pieces: Iterable[Sequence[Heard]], written: list[Gram]) -> Iterator[tuple[int, Sequence[Heard]]]:
    """Words that were heard in a row as they are written, each with the place of its first in the text."""
    from rapidfuzz.distance import Levenshtein

    # Grams that only one side has are dropped first, so that a long passage of them misleads nothing.
    number = {gram: index for index, gram in enumerate(written)}
    pieces = list(pieces)
    heard = [
        (number[gram], piece, at)
        for piece, words in enumerate(pieces)
        for at, gram in enumerate(_grams([word.word for word in words]))
        if gram in number
    ]
    shared = {gram for gram, _, _ in heard}
    places = [at for at, gram in enumerate(written) if number[gram] in shared]
    edits = Levenshtein.editops([gram for gram, _, _ in heard], [number[written[at]] for at in places])
    pairs = [
        (*heard[block.a + step][1:], places[block.b + step])
        for block in edits.as_matching_blocks()
        for step in range(block.size)
    ]
    for _, group in groupby(
        enumerate(pairs), lambda row: (row[1][0], row[1][1] - row[0], row[1][2] - row[0])
    ):
        run = [pair for _, pair in group]
        piece, at, first = run[0]
        if (length := len(run) + GRAM - 1) >= SHORTEST_RUN:
            yield first, pieces[piece][at : at + length]
