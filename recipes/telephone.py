"""Telephone calls: trains on two-channel SPHERE files with an STM, writes a CTM, and scores it as NIST does.

    python -m recipes.telephone TRAIN.stm --test TEST.stm --lexicon FILE [--dev STM] [--lm ARPA] [--glm FILE]
    python -m recipes.telephone LIBRISPEECH --simulate

With --simulate, the calls are assembled from LibriSpeech: read speech at 8 kHz in mu-law, not conversation.
"""

from collections import defaultdict
from itertools import zip_longest
from pathlib import Path

import numpy as np
import soundfile
import soxr

import asr
from recipes.librispeech import LibriSpeech
from recipes.shared import parser_for, report_passes, run

RATE = 8000
TURN_GAP = 0.3  # seconds


def simulate_calls(source: Path, folder: Path, turns: int | None) -> Path:
    """Pairs the speakers, who take turns, each on a channel. Returns the STM file."""
    stm = folder / "calls.stm"
    if stm.exists():
        return stm
    folder.mkdir(parents=True, exist_ok=True)
    by_speaker = defaultdict(list)
    for utterance in asr.read_corpus(source).utterances:
        by_speaker[utterance.speaker].append(utterance)
    sides = [spoken[:turns] for spoken in by_speaker.values()]
    lines = []
    for number in range(0, len(sides), 2):
        call, blocks, time = f"simulated{number // 2:02d}", [], 0.0
        for exchange in zip_longest(*sides[number : number + 2]):
            for channel, turn in enumerate(exchange):
                if turn is not None:
                    samples = soxr.resample(*soundfile.read(turn.audio), RATE).clip(-1, 1)
                    blocks.append(np.zeros((len(samples) + round(TURN_GAP * RATE), 2)))
                    blocks[-1][: len(samples), channel] = samples
                    times = f"{time:.3f} {time + len(samples) / RATE:.3f}"
                    lines.append(
                        f"{call} {'AB'[channel]} {turn.speaker} {times} {' '.join(turn.words or ())}"
                    )
                    time += len(blocks[-1]) / RATE
        soundfile.write(folder / f"{call}.sph", np.concatenate(blocks), RATE, format="NIST", subtype="ULAW")
    lines.sort(key=lambda line: line.split()[:2])  # sclite needs each side's segments together
    credit = ";; Simulated calls, assembled from LibriSpeech (Panayotov et al. 2015, CC BY 4.0)"
    stm.write_text("\n".join([credit, *lines]) + "\n", encoding="utf-8")
    return stm


def main() -> None:
    parser = parser_for(__doc__, "the training STM file, with its audio beside it; or LibriSpeech's folder")
    for option in ("--test", "--dev", "--lexicon", "--lm", "--glm"):
        parser.add_argument(option, type=Path)
    parser.add_argument("--preset", default="gmm")
    parser.add_argument("--simulate", action="store_true")
    parser.add_argument("--turns", type=int, help="of each simulated side, at most; default: all")
    arguments = parser.parse_args()
    train, dev, test, lexicon, lm = (
        getattr(arguments, name) for name in ("corpus", "dev", "test", "lexicon", "lm")
    )
    if arguments.simulate:
        corpus, folder = (
            LibriSpeech(arguments.corpus),
            arguments.output / f"simulated-calls-{arguments.turns or 'all'}",
        )
        train, dev, test = (
            simulate_calls(part, folder / part.name, arguments.turns)
            for part in (corpus.train, corpus.dev, corpus.test)
        )
        lexicon, lm = lexicon or corpus.lexicon, lm or corpus.trigram
    elif test is None:
        parser.error("give --test, or --simulate")

    model = arguments.output / "telephone"
    with asr.Progress() as progress:
        config = {"front_end": "telephone"}
        asr.train(
            train,
            model,
            lexicon=lexicon,
            lm=lm,
            dev=dev,
            preset=arguments.preset,
            config=config,
            jobs=arguments.jobs,
            observer=progress,
        )
    print("SIMULATED calls: read speech at 8 kHz\n" if arguments.simulate else f"{test}\n")
    batches = report_passes(model, test, arguments.jobs, nist=True, glm=arguments.glm)
    lines = asr.render(batches[asr.Recognizer.load(model).final_pass].transcripts, "ctm")
    (arguments.output / "telephone.ctm").write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


if __name__ == "__main__":
    run(main)
