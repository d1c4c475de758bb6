"""The phases of training that need workers and a work folder, and what they find on the way."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from asr.building.continuing import Continuing, TextMixer, with_new_words
from asr.building.corpora import Material
from asr.building.from_nothing import FromNothing
from asr.building.language import Language, LanguageSources, build_language
from asr.building.material import front_end_for
from asr.building.open_vocabulary import MANY_UNKNOWN, Units, advice_on_text, unknown_share
from asr.building.pipeline import Pipeline
from asr.building.plan import Plan
from asr.building.tuning import Tuner
from asr.building.vocabulary import guess_missing
from asr.errors import InputError, Problem, naming
from asr.model.folder import Model, save_part
from asr.model.pretrained import Pretrained
from asr.text.g2p import PART as LETTER_TO_SOUND
from asr.text.matching import check_vocabulary
from decoder.model.dictionary import Dictionary
from decoder.model.phones import phone_set
from frontend.encoder_states import RATE, STEP, EncoderSettings
from training.features import extract_features
from training.run import Observer, Run

MISSING_WORDS_SHOWN = 10
OTHER_BYTES_A_SECOND = 60_000  # of audio: samples, cepstra, alignments and lattices

Kind = TypeVar("Kind", bound=Pipeline)


class Witness(Observer):
    """Passes everything on, and remembers what was left out."""

    def __init__(self, observer: Observer) -> None:
        self.observer = observer
        self.reasons: dict[str, str] = {}

    def advanced(self, task: str, done: int, total: int) -> None:
        self.observer.advanced(task, done, total)

    def noted(self, message: str) -> None:
        self.observer.noted(message)

    def left_out(self, utterance: str, reason: str) -> None:
        if utterance not in self.reasons:
            self.reasons[utterance] = reason
            self.observer.left_out(utterance, reason)


@dataclass
class Phases:
    run: Run
    witness: Witness
    work: Path
    plan: Plan
    sources: LanguageSources
    material: Material
    warnings: list[Problem] = field(default_factory=list)
    unread: dict[str, str] = field(default_factory=dict)  # the reason for each utterance without features
    findings: dict[str, Any] = field(default_factory=dict)  # for the record

    def check_room_for_states(self, encoder: Pretrained) -> None:
        """An encoder's states are by far the largest thing that training stores."""
        networks = [network for network in self.plan.networks if network.inputs.encoder]
        layers = max(
            (len((network.inputs.encoder or EncoderSettings()).layers) for network in networks), default=1
        )
        copies = 1 + max((network.corruption.copies for network in networks), default=0)
        seconds = sum(recording.seconds for recording in (*self.material.kept, *self.material.held_out))
        state_bytes = 2 * layers * encoder.config()["d_model"] * RATE / STEP
        with naming(self.work):
            stored = sum(path.stat().st_size for path in self.work.rglob("*.safetensors"))
            free = shutil.disk_usage(self.work).free
        if (needed := seconds * (copies * state_bytes + OTHER_BYTES_A_SECOND) - stored) > free:
            raise InputError(
                self.work,
                f"needs about {needed / 1e9:.1f} GB for the encoder's states, and "
                f"{free / 1e9:.1f} are free. Make room, or give `work=` a folder on another disk.",
            )

    def guess_pronunciations(self) -> None:
        material = self.material
        if material.vocabulary.source is not None:
            vocabulary = guess_missing(self.run, material.vocabulary, material.report.missing_words)
            self.material = material.in_vocabulary(vocabulary)

    def train_from_nothing(self, encoder: Pretrained | None) -> Pipeline:
        material, vocabulary = self.material, self.material.vocabulary
        model, units = self._language_models(encoder), Units(self.run, self.sources, material)
        unknown, rivals = self._count_unknown_words(model), list[Language]()
        if self._tries_pieces(unknown):
            self.plan, rivals = (
                self.plan.without_word_positions(),
                units.candidates(self.plan.word_pieces == "auto"),
            )
        pipeline = self._pipeline(FromNothing, model, phone_set(vocabulary.lexicon.phones))
        pipeline.build(rivals)
        if vocabulary.letter_to_sound:
            pipeline.add_part(LETTER_TO_SOUND, vocabulary.letter_to_sound)
        if material.holds_out_its_own:
            self._learn_from_held_out(pipeline, units)
        if not any(
            getattr(pipeline.model.system(name), "encoder", None) for name in pipeline.model.system_names
        ):
            pipeline.model = replace(pipeline.model, encoder=None)  # only a teacher has read it
        self._advise(unknown, pipeline)
        return pipeline

    def _tries_pieces(self, unknown: float) -> bool:
        material = self.material
        possible = (
            material.vocabulary.source is None and self.sources.arpa is None and bool(material.held_out)
        )
        if self.plan.word_pieces == "always" and not possible:
            needs = "need letters as phones, text in place of an ARPA model, and held-out speech."
            raise InputError("word_pieces", f'{needs} Give those, or set it to "auto".')
        return (
            possible
            and {"auto": unknown >= MANY_UNKNOWN, "always": True, "never": False}[self.plan.word_pieces]
        )

    def go_on_from(self, start: Model, guess_pronunciations: bool) -> Pipeline:
        """The result's model is the start itself, if nothing better came of it."""
        dictionary = start.dictionary.with_lexicon(self.material.vocabulary.lexicon)
        model = start.with_parts({"dictionary": save_part(self.work, dictionary.to_arrays())})
        if guess_pronunciations:
            model, vocabulary = with_new_words(model, self.material, self.work, self.witness)
            self.material = self.material.in_vocabulary(vocabulary)
        self._warn(self.material.report.missing_word_warnings()[:MISSING_WORDS_SHOWN], in_report=False)
        material, mixer = self.material, TextMixer(model, self.sources, self.work)
        model = mixer.mixed(material.kept, material.held_out)
        if mixer.weights:
            self.witness.noted(
                f"The transcripts have a weight of {mixer.weights[-1]:.2f} in the language model."
            )
        unknown = 0.0 if start.word_pieces else self._count_unknown_words(model, has_text=True)
        pipeline = self._pipeline(Continuing, model, dictionary.phones)
        pipeline.build()
        if not self._improves_on(start, pipeline):
            pipeline.model = start
        elif material.holds_out_its_own:
            parts = mixer.mixed(material.spoken).parts
            pipeline.model = pipeline.model.with_parts(
                {n: p for n, p in parts.items() if n.startswith("language.")}
            )
        self._advise(unknown, pipeline)
        return pipeline

    def _improves_on(self, start: Model, pipeline: Pipeline) -> bool:
        if pipeline.tuner is None:
            self._warn(
                [Problem("the corpus", "is too small to show that the model has improved. Give `dev=`.")]
            )
            return True
        before, after = pipeline.tuner.final_wer(start), pipeline.final_wer
        after = pipeline.tuner.final_wer(pipeline.model) if after is None else after
        self.findings["from"] = {
            "held_out_wer_before": before,
            "held_out_wer_after": after,
            "kept": after < before,
        }
        rates = f"The held-out WER was {before:.1f}% at the start, and is {after:.1f}% after training."
        if after < before:
            self.witness.noted(rates)
        else:
            self._warn(
                [Problem("the model", f"is the start, unchanged, as training made it no better. {rates}")]
            )
        return after < before

    def _language_models(self, encoder: Pretrained | None) -> Model:
        """A model that has nothing else yet."""
        material, plan, lexicon = self.material, self.plan, self.material.vocabulary.lexicon
        self._warn(material.report.missing_word_warnings()[:MISSING_WORDS_SHOWN], in_report=False)
        language = build_language(self.run, self.sources, lexicon.words, material.kept, material.held_out)
        parts = {name: save_part(self.work, arrays) for name, arrays in language.parts.items()}
        front_end = plan.front_end or front_end_for(material.report.rates)
        model = Model(
            front_end, plan.passes, parts, language.class_weight, {}, plan.hears_telephones, encoder
        )
        source = str(self.sources.arpa or material.vocabulary.source or "the corpus")
        self._warn([*language.warnings, *check_vocabulary(lexicon, model.language_model, source)])
        return model

    def _count_unknown_words(self, model: Model, has_text: bool = False) -> float:
        share = unknown_share(self.material, self.sources, model.language_model, has_text)
        if share is not None:
            self.findings["unknown_word_rate"] = round(100 * share, 2)
            self.witness.noted(f"{share:.1%} of the held-out words are unknown to the language model (OOV).")
        return share or 0.0

    def _pipeline(self, kind: type[Kind], model: Model, phones: tuple[str, ...]) -> Kind:
        material, lexicon = self.material, self.material.vocabulary.lexicon
        keep_samples = model.encoder is not None or self.plan.reads_audio_again
        data = extract_features(self.run, material.kept, model.front_end, keep_samples)
        tuner = Tuner(self.run, material.held_out, model.front_end) if material.held_out else None
        self.unread = dict(self.witness.reasons)
        # Training knows the spoken words alone, so other words can join the lexicon without undoing it.
        used = lexicon.restricted({word for recording in material.spoken for word in recording.words})
        return kind(self.run, self.plan, data, lexicon, Dictionary.of(used, phones), model, tuner, self.work)

    def _learn_from_held_out(self, pipeline: FromNothing, units: Units) -> None:
        material, sources, words = self.material, self.sources, pipeline.lexicon.words
        pipeline.add_held_out(extract_features(self.run, material.held_out, pipeline.model.front_end))
        if sources.arpa is not None:
            return
        if (
            not pipeline.piece_count
        ):  # texts' weights need the held-out transcripts, so those stay out of them
            spoken, held_out = (material.kept, material.held_out) if sources.texts else (material.spoken, [])
            pipeline.use_language(build_language(self.run, sources, words, spoken, held_out))
        elif not sources.texts:
            pipeline.use_language(units.of_pieces(pipeline.piece_count, material.spoken, ()))

    def _advise(self, unknown: float, pipeline: Pipeline) -> None:
        if pipeline.final_wer is not None and (advice := advice_on_text(unknown, pipeline.final_wer)):
            self.witness.noted(advice)

    def _warn(self, problems: Sequence[Problem], in_report: bool = True) -> None:
        for problem in problems:
            self.witness.noted(f"warning: {problem}")
        if in_report:
            self.warnings += problems

    def record(self, pipeline: Pipeline) -> dict[str, Any]:
        """For the manifest."""
        material, spoken, vocabulary = self.material, self.material.spoken, self.material.vocabulary
        return {
            "utterances": len(spoken),
            "speakers": len({recording.speaker for recording in spoken}),
            "hours": round(sum(recording.seconds for recording in spoken) / 3600, 3),
            "held_out_words": sum(len(recording.words) for recording in material.held_out),
            **pipeline.record(),
            **self.findings,
            "missing_words": dict(material.report.missing_words.most_common()),
            "guessed_words": vocabulary.guessed,
            "guessing_phone_error": vocabulary.phone_error,
            "word_pieces": pipeline.piece_count,
            "letters_as_phones": vocabulary.source is None,
        }
