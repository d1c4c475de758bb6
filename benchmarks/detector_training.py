"""Trains the speech detector (VAD) and writes frontend/detector.safetensors. It needs PyTorch and eSpeak NG.

    python -m benchmarks.detector_training DATA [--share FOLDER] [--steps N] [-o FILE]

DATA holds the corpora. The music and sounds are those of Debian's asterisk-moh-opsound-wav, drascula-music,
hyperrogue-music and sonic-pi-samples, under /usr/share. `benchmarks.detector` measures on others.
"""

import argparse
from pathlib import Path

import numpy as np
import soxr
from safetensors.numpy import save_file
from threadpoolctl import threadpool_limits

import asr
from decoder.arrays import FloatArray, floats
from frontend import read_audio
from frontend.detector_network import FORMAT, WEIGHTS
from recipes.synthetic import TRAINING_VOICES, Synthesiser
from training.detector.sounds import RATE

MINUTES = {
    "librispeech/train-clean-5": 12,
    "librispeech/train-more": 30,
    "commonvoice-en/train": 25,
    "speechocean/train": 25,
    "commonvoice-fa/train": 20,
    "an4/etc/an4_train.fileids": 20,
}
MUSIC = ("asterisk/moh/macroform-*.wav", "scummvm/drascula/audio/*.ogg", "hyperrogue/music/*.ogg")
EFFECTS = "sonic-pi/samples/*.flac"
MUSIC_SECONDS = 150  # of each piece
SYNTHETIC_UTTERANCES = 200


def some_utterances(corpus: Path, minutes: float, random: np.random.Generator) -> list[FloatArray]:
    """So many `minutes` of a `corpus`, drawn at `random`."""
    utterances, chosen, length = asr.read_corpus(corpus).utterances, [], 0
    for index in random.permutation(len(utterances)):
        chosen.append(utterances[index].sound.samples(RATE))
        length += len(chosen[-1])
        if length > 60 * minutes * RATE:
            break
    return chosen


def synthetic_utterances(corpus: Path, random: np.random.Generator) -> list[FloatArray]:
    """The first words of a `corpus`'s transcripts, in eSpeak NG's voices at `random` speeds and pitches."""
    synthesiser, spoken = Synthesiser(), []
    for utterance in asr.read_corpus(corpus).utterances[:SYNTHETIC_UTTERANCES]:
        text = " ".join((utterance.words or ())[: random.integers(1, 12)]).lower()
        speed, pitch = int(random.integers(120, 200)), int(random.integers(25, 75))
        samples = np.pad(synthesiser.speak(text, random.choice(TRAINING_VOICES), speed, pitch), 8000)
        samples += random.normal(0, 3e-4, len(samples))
        spoken.append(floats(soxr.resample(samples, synthesiser.rate, RATE)))
    return spoken


def recordings(share: Path, pattern: str) -> list[FloatArray]:
    """The start of each file under `share` that matches the `pattern`."""
    if not (paths := sorted(share.glob(pattern))):
        raise SystemExit(f"{share} has no {pattern}. Install the packages that --help names.")
    return [read_audio(path, RATE, end=MUSIC_SECONDS).samples for path in paths]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--share", type=Path, default=Path("/usr/share"))
    parser.add_argument("--steps", type=int, default=6000)
    parser.add_argument("-o", "--output", type=Path, default=WEIGHTS)
    arguments, random = parser.parse_args(), np.random.default_rng(0)
    from training.detector.fitting import train_detector

    music = [piece for pattern in MUSIC for piece in recordings(arguments.share, pattern)]
    effects = recordings(arguments.share, EFFECTS)
    speech = synthetic_utterances(arguments.data / "librispeech" / "train-more", random)
    for corpus, minutes in MINUTES.items():
        speech += some_utterances(arguments.data / corpus, minutes, random)
    with threadpool_limits(1):
        weights = train_detector(
            speech, music, effects, arguments.steps, lambda *at: print("step {}: loss {:.4f}".format(*at))
        )
    save_file({name: array.astype(np.float16) for name, array in weights.items()}, arguments.output, FORMAT)


if __name__ == "__main__":
    main()
