"""What adapting costs beside searching, pass by pass, for one speaker.

python -m benchmarks.adaptation MODEL CORPUS
"""

import argparse
import time
from pathlib import Path

from asr.corpus import read_corpus
from asr.model.folder import Model
from asr.recognition.engine import Engine
from frontend.speech import Speech


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("corpus", type=Path, help="its first speaker is used")
    arguments = parser.parse_args()
    model, utterances = Model.open(arguments.model), read_corpus(arguments.corpus).utterances
    front_end = model.front_end
    own = (item.sound.samples(front_end.rate) for item in utterances if item.speaker == utterances[0].speaker)
    engine = Engine(model, Speech(front_end, list(own)))
    print("| Pass | Adapting, CPU s | Searching or rescoring, CPU s |\n| --- | --- | --- |")
    for name in model.passes.needed_for(model.passes.final):
        if model.passes[name].system:
            began = time.process_time()
            engine.speaker.adapted(name)
            adapted = time.process_time()
            engine.lattices(name)
            print(f"| {name} | {adapted - began:.1f} | {time.process_time() - adapted:.1f} |")


if __name__ == "__main__":
    main()
