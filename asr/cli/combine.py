"""`asr combine`: one transcript from several systems' lattices or CTM files."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from asr.cli.lattice import (
    AcousticScale,
    Format,
    LanguageScale,
    LatticeLoader,
    Output,
    WordPenalty,
    choose_format,
)
from asr.cli.options import Encoding
from asr.cli.terminal import emit, finish
from asr.errors import InputError, Problem, naming
from asr.files.atomic import check_not_inputs
from asr.files.text import read_lines
from asr.formats import format_for, render
from asr.formats.confusion_networks import network_words
from asr.formats.ctm import read_ctm
from asr.progress import say
from asr.results import Transcript, Word
from asr.scoring.pairing import channel_key
from decoder.lattice import Entry, Voting, combine_networks, confusion_network, rover

NAME = "asr combine"


def command(
    systems: Annotated[
        list[Path],
        typer.Argument(
            metavar="SYSTEM...", help="A folder of lattices, or a CTM file, for each; best first."
        ),
    ],
    output: Output = None,
    format: Format = None,
    weight: Annotated[list[float] | None, typer.Option(help="Lattices: once for each system.")] = None,
    acoustic_scale: AcousticScale = None,
    language_scale: LanguageScale = None,
    word_penalty: WordPenalty = None,
    alpha: Annotated[
        float, typer.Option(help="CTM: the weight of votes against confidences.")
    ] = Voting.alpha,
    null_confidence: Annotated[
        float, typer.Option(help="CTM: the confidence of a vote for no word.")
    ] = Voting.null_confidence,
    max_confidence: Annotated[
        bool,
        typer.Option("--max-confidence", help="CTM: use the voters' highest confidence, not their mean."),
    ] = Voting.maximum,
    encoding: Encoding = None,
) -> None:
    """Combine several systems into one transcript.

    Lattices are combined by their confusion networks, and CTM files by ROVER.

    \b
    asr combine a.ctm b.ctm c.ctm -o voted.ctm
    """
    if len(systems) < 2:
        raise InputError(NAME, "give at least two systems.")
    check_not_inputs([output], systems)
    with naming(NAME):
        voting = Voting(alpha, null_confidence, max_confidence)
    batch = LatticeLoader(acoustic_scale, language_scale, word_penalty, encoding)
    is_ctm = [format_for(path) == "ctm" for path in systems]
    format = choose_format(format, output, "ctm" if all(is_ctm) else "text")
    if all(is_ctm):
        if weight or batch != LatticeLoader(None, None, None, encoding):
            raise InputError(NAME, "weights and scales are for lattices. Leave them out with CTM files.")
        transcripts = _vote(systems, voting, batch)
    elif any(is_ctm):
        raise InputError(NAME, "give only lattices or only CTM files. `asr lattice best` can write CTM.")
    elif voting != Voting():
        raise InputError(NAME, "the voting options are for CTM files. Leave them out with lattices.")
    else:
        transcripts = _combine(systems, weight or [1.0] * len(systems), batch)
    if transcripts or not batch.failures:
        emit(render(transcripts, format), output)
    finish(batch.failures, bool(transcripts))


def _combine(systems: list[Path], weights: list[float], batch: LatticeLoader) -> list[Transcript]:
    if len(weights) != len(systems) or not all(0 < weight < math.inf for weight in weights):
        raise InputError("--weight", f"give {len(systems)} positive weights, one for each system.")
    found = [batch.find([system]) for system in systems]
    if all(found) and not any(system.is_dir() for system in systems):  # lone files are of one utterance
        found = [dict.fromkeys(found[0], system) for system in systems]
    transcripts, unscaled = [], set()
    for name in dict.fromkeys(name for paths in found for name in paths):
        networks, shares, read = [], [], []
        for system, paths, weight in zip(systems, found, weights, strict=True):
            if name in paths:
                with batch.attempting(paths[name]):
                    lattice, scales = batch.load(paths[name])
                    networks.append(confusion_network(lattice, scales))
                    shares.append(weight)
                    read.append(paths[name])
                    if scales.acoustic == 1 and batch.acoustic is None:
                        unscaled.add(system)
            elif paths:
                batch.failures.append(
                    Problem(str(system), f"has no lattice for {name}; the others were used.")
                )
        if networks:
            words = network_words(combine_networks(networks, shares))
            with batch.attempting(read[0]):
                transcripts.append(batch.transcript(name, read[0], words))
    for system in sorted(unscaled):
        advice = "Give it one first: asr lattice prune --acoustic-scale 0.08 --beam 100"
        say(f"warning: {Problem(str(system), f'has no acoustic scale, so it outvotes the others. {advice}')}")
    return transcripts


def _vote(paths: list[Path], voting: Voting, batch: LatticeLoader) -> list[Transcript]:
    systems: dict[int, dict[tuple[str, str], Transcript]] = {}
    for position, path in enumerate(paths):
        with batch.attempting(path):
            read = read_ctm(read_lines(path, batch.encoding))
            if any(not 0 <= _confidence(word) <= 1 for side in read for word in side.words):
                raise InputError(
                    path, "its confidences must be between 0 and 1. Map them, or leave them out."
                )
            systems[position] = {(side.recording, channel_key(side.channel)): side for side in read}
    sides = {key: side for system in systems.values() for key, side in system.items()}
    for position, system in systems.items():
        if silent := [" ".join(key) for key in sides if key not in system]:
            say(
                Problem(
                    str(paths[position]),
                    f"votes for no words in {len(silent):,} recordings, such as {silent[0]}.",
                )
            )
    transcripts = []
    for key, side in sides.items():
        heard = [system[key].words if key in system else () for system in systems.values()]
        entries = [
            [Entry(word.text, _confidence(word), word.start, word.end) for word in words] for words in heard
        ]
        rated = any(word.confidence is not None for words in heard for word in words)
        winners = tuple(
            Word(text, start, end, confidence if rated else None)
            for text, confidence, start, end in rover(entries, voting)
        )
        transcripts.append(replace(side, words=winners, end=winners[-1].end if winners else 0.0))
    return transcripts


def _confidence(word: Word) -> float:
    return 1.0 if word.confidence is None else word.confidence
