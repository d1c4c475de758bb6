"""Between lattices or confusion networks and a user's words."""

import json
from collections.abc import Iterator, Mapping

from asr.results import Alternative, Seconds, Word
from decoder.lattice import NO_WORD, ConfidenceTree, ConfusionNetwork, Lattice, Scales
from decoder.lattice.confusion_networks import UNSURE

LEAST_ALTERNATIVE = 1e-3
NAME, VERSION = "consensus-networks", 1


def best_words(lattice: Lattice, scales: Scales) -> tuple[Word, ...]:
    arcs = lattice.best_path(scales)
    arcs = arcs[lattice.word[arcs] != NO_WORD]
    seconds = lattice.node_frame * lattice.frame_seconds
    starts, ends = seconds[lattice.source[arcs]].tolist(), seconds[lattice.target[arcs]].tolist()
    return tuple(map(Word, lattice.words_of(arcs), starts, ends))


def network_words(
    network: ConfusionNetwork, tree: ConfidenceTree | None = None, offset: Seconds = 0.0
) -> tuple[Word, ...]:
    """The best words, `offset` seconds later. Without a tree, a word's confidence is its posterior.

    A word's alternatives are its confusion set, itself first, down to a posterior of LEAST_ALTERNATIVE.
    """
    best = network.best()
    confidences = tree.confidences(network).tolist() if tree else [entry.posterior for entry in best]
    return tuple(
        Word(
            text=entry.word,
            start=round(offset + entry.start, 3),
            end=round(offset + entry.end, 3),
            confidence=confidence,
            alternatives=tuple(
                Alternative(rival.word, rival.posterior)
                for rival in network.sets[position].entries
                if rival.posterior >= LEAST_ALTERNATIVE and rival.word != UNSURE
            ),
        )
        for entry, confidence, position in zip(best, confidences, network.spoken, strict=True)
    )


def write_networks(networks: Mapping[str, ConfusionNetwork]) -> Iterator[str]:
    """One JSON document of the networks by utterance id, with a line for each set."""
    yield f'{{"format": "{NAME}", "version": {VERSION}, "utterances": ['
    for count, (name, network) in enumerate(networks.items(), 1):
        yield f'  {{"id": {json.dumps(name, ensure_ascii=False)}, "sets": ['
        for position, rivals in enumerate(network.sets, 1):
            entries = [
                {
                    "text": word,
                    "posterior": round(posterior, 8),
                    "start": round(start, 3),
                    "end": round(end, 3),
                }
                for word, posterior, start, end in rivals.entries
            ]
            comma = "," if position < len(network.sets) else ""
            yield f"    {json.dumps(entries, ensure_ascii=False)}{comma}"
        yield "  ]}," if count < len(networks) else "  ]}"
    yield "]}"
