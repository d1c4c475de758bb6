"""Comparing systems on LibriSpeech: each row is a pass, and is set against another row."""

import argparse
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import asr
from recipes.librispeech import LibriSpeech
from recipes.shared import first_in, gain_and_significance, parser_for, print_table


@dataclass(frozen=True)
class Row:
    what: str
    against: str | None = None
    step: dict[str, Any] = field(default_factory=dict)  # the pass, or changes to the preset's of that name
    paper: str = ""  # its gain, in percent of the errors


@dataclass(frozen=True)
class Comparisons:
    name: str
    description: str | None
    preset: str
    systems: Mapping[str, Any]
    rows: Mapping[str, Row]
    unused: tuple[str, ...] = ()  # passes of the preset that are no row

    def run(self) -> None:
        arguments = self._arguments()
        names, corpus = self.needed(arguments.only or list(self.rows)), LibriSpeech(arguments.corpus)
        training = corpus.train_model(
            arguments.output,
            self.name,
            corpora=[corpus.train, *([first_in(corpus.folder, "train-more")] if arguments.more else [])],
            preset=self.preset,
            config=self.config(names),
            jobs=arguments.jobs,
        )
        self._report_dev(training.record, names)
        if arguments.test:
            self._report_test(training, corpus, names, arguments)

    def _arguments(self) -> argparse.Namespace:
        parser = parser_for(self.description, "the folder with the sets, the lexicon and the trigram")
        rows: dict[str, Any] = {"action": "append", "choices": self.rows, "metavar": "ROW"}
        parser.add_argument("--only", **rows, help=f"with what it needs; of {', '.join(self.rows)}")
        parser.add_argument("--test", action="store_true", help="also score the test set, with significance")
        parser.add_argument("--search", **rows, default=[], help="on the test set, search anew as well")
        parser.add_argument("--more", action="store_true", help="train on the set train-more too")
        return parser.parse_args()

    def needed(self, chosen: list[str]) -> list[str]:
        """In the order of the rows, with the first row and those that the `chosen` ones refer to."""

        def with_others(name: str) -> Iterator[str]:
            row = self.rows[name]
            yield name
            for other in filter(None, (row.against, row.step.get("lattices"), row.step.get("supervision"))):
                yield from with_others(other)

        wanted = {other for name in (next(iter(self.rows)), *chosen) for other in with_others(name)}
        return [name for name in self.rows if name in wanted]

    def config(self, names: list[str]) -> dict[str, Any]:
        """Every row gives a best path, with scales of its own."""
        passes: dict[str, Any] = dict.fromkeys((*self.unused, *self.rows), False)
        passes |= {name: {**self.rows[name].step, "consensus": False} for name in names}
        return {"final": names[0], "systems": self.systems, "passes": passes}

    def _report_dev(self, record: Mapping[str, Any], names: list[str]) -> None:
        wer, table = {name: record["passes"][name]["best_path_wer"] for name in names}, []
        for name in names:
            row = self.rows[name]
            log = record["systems"].get(row.step.get("system"), {})
            curve = " ".join(f"{rate:.1f}" for rate in log.get("wer", [])[1:])
            sides = (log.get(f"{side}_states") for side in ("numerator", "denominator"))
            states = " / ".join(f"{counts[0]:.2f}" for counts in sides if counts)
            gain = row.against and 100 * (1 - wer[name] / wer[row.against])
            table.append((name, row.what, curve, wer[name], row.against, gain, row.paper, states))
        gains = ["Against", "Gain %", "Paper's gain %"]
        print_table(["Row", "System", "By iteration", "Dev WER", *gains, "States above 0.01"], table)

    def _report_test(
        self, training: asr.Training, corpus: LibriSpeech, names: list[str], arguments: argparse.Namespace
    ) -> None:
        recognizer = asr.Recognizer.load(training.model)
        against = {name: self.rows[name].against for name in names}

        def searching(name: str | None) -> str | None:
            if name is None or recognizer.passes[name]["lattices"] is None:
                return name
            searches[f"{name}, anew"] = {**recognizer.passes[name], "lattices": False}
            return f"{name}, anew"

        searches: dict[str, Any] = {}
        for name in (name for name in names if name in arguments.search):
            against[searching(name) or name] = searching(against[name])
        with asr.Progress() as progress:
            batches = recognizer.with_passes(searches).transcribe_passes(
                corpus.test, jobs=arguments.jobs, observer=progress
            )
        scores = {name: asr.score(corpus.test, batch.transcripts) for name, batch in batches.items()}
        table = [
            (name, scores[name].wer, other, *gain_and_significance(scores.get(other or ""), scores[name]))
            for name, other in against.items()
        ]
        print_table(["Row", "Test WER", "Against", "Gain %", "p"], table)
