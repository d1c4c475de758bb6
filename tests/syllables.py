"""A made-up language, spoken by eSpeak NG, whose words are runs of a few syllables and seldom come twice."""

import numpy as np
import soundfile

from recipes.synthetic import TEST_VOICES, TRAINING_VOICES, Synthesiser

STEMS = ("moo", "shee", "lar", "zoo", "kee", "nar", "foo", "ree")
MIDDLES = ("bee", "soo", "dar", "lee", "koo", "mar")
ENDINGS = ("toon", "sheem", "nark", "feez", "loom", "bard")


def speak_syllables(folder, utterances_a_voice):
    synthesiser, random = Synthesiser(), np.random.default_rng(0)
    for part, voices in [("train", TRAINING_VOICES), ("test", TEST_VOICES)]:
        for voice in voices:
            (folder / part / voice).mkdir(parents=True)
            for index in range(utterances_a_voice):
                words = [
                    [random.choice(kind) for kind in (STEMS, MIDDLES, MIDDLES, ENDINGS)] for _ in range(2)
                ]
                spoken = synthesiser.speak(
                    " ".join(map(" ".join, words)), voice, 160, int(random.integers(35, 65))
                )
                padded = np.pad(0.5 * spoken, synthesiser.rate // 4)
                path = folder / part / voice / f"{voice}-{index:02d}.wav"
                soundfile.write(path, padded + random.normal(scale=1e-3, size=len(padded)), synthesiser.rate)
                path.with_suffix(".txt").write_text(" ".join(map("".join, words)) + "\n")
