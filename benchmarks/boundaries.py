"""Word and phone boundaries against those that people placed, beside PocketSphinx's alignment.

    python -m benchmarks.boundaries TIMIT_SAMPLE [-m MODEL]

The folder is a corpus with words.ctm and phones.ctm, the latter in TIMIT's labels. Our time is that of the
whole command. PocketSphinx's is that of its two passes, for words and for phones, without loading or reading.
"""

import argparse
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pocketsphinx

import asr
from asr.formats.json import read_json
from asr.scoring import score_boundaries
from benchmarks.pocketsphinx_time import RATE
from benchmarks.recognizer import measure

FRAME_SECONDS = 0.01  # PocketSphinx's


def align_with_pocketsphinx(utterances: Sequence[asr.Utterance]) -> tuple[float, list[asr.Transcript]]:
    """CPU seconds, and those of the `utterances` that it can align."""
    decoder = pocketsphinx.Decoder(loglevel="FATAL", lm=None, bestpath=False)
    cpu_seconds, transcripts = 0.0, []

    def decode(audio: bytes) -> None:
        decoder.start_utt()
        decoder.process_raw(audio, full_utt=True)
        decoder.end_utt()

    def span(entry: pocketsphinx.AlignmentEntry) -> tuple[float, float]:
        return entry.start * FRAME_SECONDS, (entry.start + entry.duration) * FRAME_SECONDS

    for utterance in utterances:
        samples = np.clip(utterance.sound.samples(RATE) * 32768, -32768, 32767).astype(np.int16)
        began = time.process_time()
        try:
            decoder.set_align_text(" ".join(utterance.words or ()).lower())
            decode(samples.tobytes())
            decoder.set_alignment()
            decode(samples.tobytes())
        except RuntimeError as error:
            print(f"PocketSphinx leaves out {utterance.id}: {error}")
            continue
        finally:
            cpu_seconds += time.process_time() - began
        words = tuple(
            asr.Word(
                word.name.partition("(")[0],
                *span(word),
                phones=tuple(asr.Phone(phone.name, *span(phone)) for phone in word),
            )
            for word in decoder.get_alignment()
            if word.name[0] not in "<[("
        )
        transcripts.append(asr.Transcript(utterance.id, words, utterance.recording, 0, len(samples) / RATE))
    return cpu_seconds, transcripts


def report(name: str, cpu_seconds: float, transcripts: Sequence[asr.Transcript], folder: Path) -> None:
    """Prints the row of this `name`, with its `cpu_seconds` and its `transcripts` against the `folder`'s."""
    words = score_boundaries(folder / "words.ctm", transcripts, level="words").words
    phones = score_boundaries(folder / "phones.ctm", transcripts, level="phones", labels="timit").phones
    assert words is not None and phones is not None
    print(
        f"{name}: words off by {words.mean_ms:.1f} ms, {words.within(25):.1f}% within 25; "
        f"phones by {phones.mean_ms:.1f} ms, {phones.within(20):.1f}% within 20; {cpu_seconds:.1f} CPU s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="TIMIT_SAMPLE")
    parser.add_argument("-m", "--model", type=Path, help="default: the bundled one")
    arguments = parser.parse_args()
    model = ["-m", arguments.model] if arguments.model else []
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "aligned.json")
        seconds, _ = measure("align", arguments.folder, "-o", output, "--jobs", 1, *model)
        ours = read_json(output.read_text(encoding="utf-8").splitlines())
    report("Consensus", seconds, ours, arguments.folder)
    theirs = align_with_pocketsphinx(asr.read_corpus(arguments.folder).utterances)
    report("PocketSphinx", *theirs, arguments.folder)


if __name__ == "__main__":
    main()
