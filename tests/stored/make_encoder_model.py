"""Stores a tiny model with an encoder and word pieces: python -m tests.stored.make_encoder_model NAME

Run it when the model's format changes, and never change a folder that it made. The encoder's weights are
random, and the speech is synthetic.
"""

import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import soundfile
import soxr

import asr
from tests.encoders import write_random_encoder
from tests.syllables import speak_syllables

if __name__ == "__main__":
    stored = Path(__file__).resolve().with_name(sys.argv[1])
    stored.mkdir()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        speak_syllables(Path(), utterances_a_voice=8)
        shape = {"width": 64, "dilations": [1, 2], "block_bottleneck": 24, "output_bottleneck": 24}
        network = {"shape": shape, "windows": 4, "descent": {"epochs": 20}}
        config = {
            "word_pieces": "always",
            "systems": {"network": network},
            "passes": {"P1": {"system": "network"}},
        }
        encoder = write_random_encoder(Path("encoder"))
        asr.train(
            "train",
            stored / "model",
            preset="pretrained",
            encoder=encoder,
            config=config,
            work="work",
            jobs=1,
        )
        shutil.copytree(encoder, stored / "model" / "encoder")
        manifest = stored / "model" / "manifest.json"
        manifest.write_text(manifest.read_text().replace(str(encoder.resolve()), "random-encoder"))
        for name in (".consensus-lock", "report.html"):
            (stored / "model" / name).unlink()
        spoken = Path("train", "m1", "m1-00.wav")
        soundfile.write(stored / "speech.flac", soxr.resample(*soundfile.read(spoken), 16000), 16000)
        shutil.copy(spoken.with_suffix(".txt"), stored / "words.txt")
