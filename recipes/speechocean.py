"""Learners' English: goes on from a model with speechocean762's training set, and scores both.

    python -m recipes.speechocean SPEECHOCEAN [-o FOLDER] [--from MODEL] [--download]

The folder has `train`, and `dev` or `test`, as Kaldi data folders: OpenSLR 101 is published so.
"""

import asr
from recipes.shared import download, first_in, parser_for, print_table, run

URL = "https://www.openslr.org/resources/101/speechocean762.tar.gz"


def main() -> None:
    parser = parser_for(__doc__, "the folder with the sets")
    parser.add_argument("--from", dest="start", default="english-whisper", help="a folder or a name")
    parser.add_argument("--download", action="store_true", help="fetch the corpus into that folder's place")
    arguments = parser.parse_args()
    corpus = arguments.corpus
    if arguments.download:
        download(URL, corpus.parent, corpus.name, "speechocean762")
    scored, model = first_in(corpus, "dev", "test"), arguments.output / "speechocean"
    rows = []
    with asr.Progress() as progress:
        asr.train(
            first_in(corpus, "train"),
            model,
            from_model=arguments.start,
            jobs=arguments.jobs,
            observer=progress,
        )
        for name in (arguments.start, model):
            batch = asr.Recognizer.load(name).transcribe_all(scored, jobs=arguments.jobs, observer=progress)
            rows.append((name, asr.score(scored, batch.transcripts, normalise="english").wer))
    print_table(["Model", f"WER on {scored.name}"], rows)


if __name__ == "__main__":
    run(main)
