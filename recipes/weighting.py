"""Data weighting (Hain et al. 2000, section 3): a little of the wanted kind of speech counts three times.

    python -m recipes.weighting LIBRISPEECH OTHER

OTHER has `train` and `dev` in English, such as Common Voice's. Small triphones learn from both training sets,
and both development sets are scored. They also choose each model's scales.
"""

from pathlib import Path

import asr
from recipes.librispeech import LibriSpeech
from recipes.shared import first_in, gain_and_significance, parser_for, print_table, run, weighted

WEIGHTS = (1.0, 3.0)
CONFIG = {"passes": {"P1": {"system": "bootstrap"}}}


def main() -> None:
    parser = parser_for(__doc__, "the folder with the sets, the lexicon and the trigram")
    parser.add_argument("other", type=Path, help="the folder with the other kind of speech")
    arguments = parser.parse_args()
    books, other = LibriSpeech(arguments.corpus), asr.read_corpus(first_in(arguments.other, "train"))
    sets, rows = [books.dev, first_in(arguments.other, "dev")], []
    plain: dict[Path, asr.Score] = {}
    for weight in WEIGHTS:
        training = books.train_model(
            arguments.output,
            f"weighting-{weight:g}",
            corpora=[books.train, weighted(other, weight)],
            dev=sets,
            preset="base",
            config=CONFIG,
            jobs=arguments.jobs,
        )
        for scored in sets:
            batch = asr.Recognizer.load(training.model).transcribe_all(scored, jobs=arguments.jobs)
            score = asr.score(scored, batch.transcripts, normalise="english")
            rows.append((f"{weight:g}", scored, score.wer, *gain_and_significance(plain.get(scored), score)))
            plain.setdefault(scored, score)
    print_table(["Weight", "Set", "WER", "Gain %", "p"], rows)


if __name__ == "__main__":
    run(main)
