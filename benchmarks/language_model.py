"""Builds the language models from LibriSpeech's text, and compares them with IRSTLM's trigram on `dev`.

python -m benchmarks.language_model [--text FILE]
"""

import argparse
import os
import resource
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from asr.files.arpa import load_arpa
from asr.files.lexicons import load_lexicon
from asr.files.text import read_lines
from asr.text.language_models import build_language_models
from decoder.lm import Automaton, NgramModel
from training.lm import perplexity
from training.lm.evaluation import word_scores


@contextmanager
def measured(work: str) -> Iterator[None]:
    began = time.process_time()
    yield
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{work}: {time.process_time() - began:.2f} CPU s; peak so far {peak:.2f} GB", flush=True)


def describe(name: str, model: NgramModel, development: list[list[str]]) -> None:
    result = perplexity(model, development)
    megabytes = sum(array.nbytes for array in model.automaton().to_arrays().values()) / 2**20
    print(
        f"{name}: n-grams {model.counts}, automaton {megabytes:.0f} MB, "
        f"perplexity {result.value:.1f} ({result.unknown_words} of {result.words} words unknown)"
    )


def main() -> None:
    data = Path(os.environ["ASR_DATA"]) / "librispeech"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--text", type=Path, default=data / "lm-text.txt.xz")
    text = parser.parse_args().text
    chapters = sorted(data.glob("dev/*/*/*.trans.txt"))
    development = [line.split()[1:] for chapter in chapters for line in read_lines(chapter)]

    with measured("trigram.arpa.gz to an automaton"):
        baseline = load_arpa(data / "trigram.arpa.gz")
        arrays = baseline.automaton().to_arrays()
    with measured("that automaton from its arrays"):
        Automaton.from_arrays(arrays)
    vocabulary = load_lexicon(data / "lexicon.txt")[0].words
    with measured("all three models from text"):
        models, _ = build_language_models([text], vocabulary, development)

    describe("trigram.arpa.gz", baseline, development)
    describe("first pass", models.first_pass, development)
    describe("rescoring", models.rescoring, development)
    print(f"class model: perplexity {perplexity(models.class_model, development).value:.1f}")
    by_word, by_class = (np.exp(word_scores(m, development)) for m in (models.rescoring, models.class_model))
    mixture = (1 - models.class_weight) * by_word + models.class_weight * by_class
    print(f"both, class weight {models.class_weight:.2f}: {np.exp(-np.nanmean(np.log(mixture))):.1f}")


if __name__ == "__main__":
    main()
