"""Aligning one long recording with a damaged transcript, against the alignment of its utterances.

    python -m benchmarks.alignment CORPUS... [-m MODEL] [--minutes 60] [--damage 0.05] [--transcribe]

The utterances are joined in order, and repeated if they are too few. Half of the damaged words are dropped,
and the others replaced by a word from elsewhere in the text. An intact word counts if both its ends are
within 50 ms of where they are when its utterance is aligned alone, with the true transcript.
"""

import argparse
import random
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path

import soundfile
from rapidfuzz.distance import Levenshtein

import asr
from asr.corpus import join_corpora
from asr.formats.json import read_json
from benchmarks.recognizer import measure

RATE = 16000
TOLERANCE = 0.05 + 1e-6  # seconds


@dataclass(frozen=True)
class Spoken:
    text: str
    reference: asr.Word | None  # None if the utterance's own alignment leaves it out
    written: str  # empty if it is dropped


def join(
    utterances: Sequence[asr.Utterance], minutes: float, path: Path
) -> list[tuple[asr.Utterance, float]]:
    """Writes so many `minutes` of the `utterances` to `path`, and returns those with their starts."""
    placed = []
    with soundfile.SoundFile(path, "w", RATE, 1, "PCM_16") as audio:
        for utterance in cycle(utterances):
            if audio.frames >= minutes * 60 * RATE:
                break
            placed.append((utterance, audio.frames / RATE))
            audio.write(utterance.sound.samples(RATE).clip(-1, 1))
    return placed


def paired(texts: Sequence[str], words: Sequence[asr.Word]) -> dict[int, asr.Word]:
    """Each of the aligned `words` by its place in the `texts`, of which they may leave some out."""
    blocks = Levenshtein.editops(texts, [word.text for word in words]).as_matching_blocks()
    return {block.a + step: words[block.b + step] for block in blocks for step in range(block.size)}


def references(placed: Sequence[tuple[asr.Utterance, float]], model: Path | None) -> Iterator[Spoken]:
    corpus = asr.Corpus(tuple(dict.fromkeys(utterance for utterance, _ in placed)))
    alone = {transcript.id: transcript for transcript in asr.align_corpus(corpus, model=model).transcripts}
    print(f"Flags on the true transcripts: {sum(len(own.flags) for own in alone.values())}")
    for utterance, start in placed:
        texts, shift = utterance.words or (), start - utterance.start
        found = paired(texts, alone[utterance.id].words)
        for at, text in enumerate(texts):
            word = found.get(at)
            yield Spoken(text, word and replace(word, start=word.start + shift, end=word.end + shift), text)


def damaged(spoken: Sequence[Spoken], share: float) -> list[Spoken]:
    generator, result = random.Random(0), list(spoken)
    for count, at in enumerate(generator.sample(range(len(spoken)), round(share * len(spoken)))):
        while (other := generator.choice(spoken).text) == spoken[at].text:
            pass
        result[at] = replace(spoken[at], written=other if count % 2 else "")
    return result


def judge(spoken: Sequence[Spoken], aligned: asr.Transcript) -> None:
    kept = [word for word in spoken if word.written]
    found = paired([word.written for word in kept], aligned.words)
    close = [
        (true := word.reference) is not None
        and at in found
        and max(abs(found[at].start - true.start), abs(found[at].end - true.end)) <= TOLERANCE
        for at, word in enumerate(kept)
        if word.written == word.text
    ]
    print(f"Intact words within 50 ms: {100 * sum(close) / len(close):.1f}% of {len(close)}")
    if errors := [word.reference for word in spoken if word.written != word.text and word.reference]:
        hits = [
            (error, flag)
            for error in errors
            for flag in aligned.flags
            if flag.start <= error.end and error.start <= flag.end
        ]
        noticed, right = (len(set(column)) for column in zip(*hits, strict=True)) if hits else (0, 0)
        flags = len(aligned.flags)
        print(f"Damaged words flagged: {noticed} of {len(errors)}, {100 * noticed / len(errors):.1f}%")
        print(f"Flags on a damaged word: {right} of {flags}, {100 * right / max(flags, 1):.1f}%")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpora", type=Path, nargs="+", metavar="CORPUS")
    parser.add_argument("-m", "--model", type=Path, help="default: the bundled one")
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--damage", type=float, default=0.05, help="the share of words dropped or wrong")
    parser.add_argument("--transcribe", action="store_true", help="measure transcribing the recording too")
    arguments = parser.parse_args()
    model = ["-m", arguments.model] if arguments.model else []

    with tempfile.TemporaryDirectory() as folder:
        audio, text, output = (Path(folder, name) for name in ("long.wav", "long.txt", "long.json"))
        corpus = join_corpora([asr.read_corpus(path) for path in arguments.corpora])
        placed = join(corpus.utterances, arguments.minutes, audio)
        spoken = damaged(list(references(placed, arguments.model)), arguments.damage)
        text.write_text(" ".join(word.written for word in spoken), encoding="utf-8")
        costs = {"Aligning": measure("align", audio, text, "-o", output, *model)}
        (aligned,) = read_json(output.read_text(encoding="utf-8").splitlines())
        judge(spoken, aligned)
        if arguments.transcribe:
            costs["Transcribing"] = measure("transcribe", audio, "-o", output, *model)
    for work, (seconds, gigabytes) in costs.items():
        print(
            f"{work} {aligned.end / 60:.0f} minutes: {seconds:.1f} CPU s, "
            f"{seconds / aligned.end:.4f} of real time, {gigabytes:.2f} GB"
        )


if __name__ == "__main__":
    main()
