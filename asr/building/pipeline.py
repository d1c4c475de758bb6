"""The order of training: each pass in turn gets its system, then its scales, then its confidences."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from adaptation.network_system import AnySystem, NetworkSystem
from asr.building.language import PARTS, Language
from asr.building.plan import TRIAL, Plan
from asr.building.tuning import Tuner
from asr.errors import naming
from asr.model.folder import Model, save_part
from asr.model.passes import Pass
from asr.text.matching import extended
from decoder.arrays import Arrays
from decoder.model.dictionary import Dictionary
from decoder.model.lexicon import Lexicon
from training.data import Data
from training.listener import Listener
from training.network.trained import TrainedNetwork
from training.run import Run
from training.trained import Trained

AnyTrained = Trained | TrainedNetwork


@dataclass
class Pipeline(ABC):
    """Its subclasses say where systems come from."""

    run: Run
    plan: Plan
    data: Data
    lexicon: Lexicon
    dictionary: Dictionary  # of the words in the data
    model: Model  # as far as it is built
    tuner: Tuner | None
    work: Path
    systems: dict[str, AnyTrained] = field(default_factory=dict, init=False)
    results: dict[str, dict[str, float]] = field(default_factory=dict, init=False)  # by pass, held out
    piece_count: int = field(default=0, init=False)  # of the language models in use; 0 for whole words

    @abstractmethod
    def _train(self, name: str, user: Pass) -> AnyTrained:
        """`user` is the pass that the system is for."""

    @abstractmethod
    def _model_dictionary(self, aligned: AnyTrained) -> Dictionary:
        """Of the whole lexicon. `aligned` has the alignments that probabilities may be learnt from."""

    @abstractmethod
    def screener(self) -> tuple[Listener, str]:
        """The model that judged whether transcripts fit their audio, and the key of its judgement."""

    def build(self, rivals: Sequence[Language] = ()) -> None:
        """Of `rivals`, the language models with which the first pass makes the fewest errors are kept."""
        for name in self.model.passes.in_order():
            step = self.model.passes[name]
            if step.system is not None:
                self._add_system(step.system, step)
                if name == self.model.passes.first:
                    self.add_part("dictionary", self._model_dictionary(self.systems[step.system]).to_arrays())
            if self.tuner is not None:
                with naming(f"passes.{name}"):
                    if rivals and name == self.model.passes.first:
                        self._choose_language(self.tuner, rivals)
                    self._tune(self.tuner, name)

    def add_part(self, name: str, arrays: Arrays) -> None:
        self.model = self.model.with_parts({name: save_part(self.work, arrays)})

    def use_language(self, language: Language) -> None:
        self.model, self.piece_count = self._with_language(language), language.piece_count

    def _with_language(self, language: Language) -> Model:
        """The lexicon keeps its whole words beside any pieces, for aligning and for other language models."""
        arrays = dict(language.parts)
        if language.pieces is not None:
            index = self.lexicon.index
            new = language.pieces.restricted({word for word in language.pieces.words if index.find(word) < 0})
            arrays["dictionary"] = self.model.dictionary.with_lexicon(extended(self.lexicon, new)).to_arrays()
        parts = {name: save_part(self.work, each) for name, each in arrays.items()}
        model = self.model.with_parts({**dict.fromkeys(f"language.{name}" for name in PARTS), **parts})
        return replace(model, class_weight=language.class_weight, word_pieces=language.pieces is not None)

    def _choose_language(self, tuner: Tuner, rivals: Sequence[Language]) -> None:
        rates = []
        for language in rivals:
            rates.append(tuner.try_pass(self._with_language(language), self.model.passes.first)[1])
            units = f"about {language.piece_count:,} word pieces" if language.pieces else "whole words"
            self.run.observer.noted(f"With {units}, the held-out WER is {rates[-1]:.1f}%")
        self.use_language(rivals[rates.index(min(rates))])

    def _add_system(self, name: str, user: Pass) -> None:
        system = self._system(name, user).system
        self.add_part(f"system.{name}", system.to_arrays())
        if system.helper:
            self._add_system(system.helper, user)

    def _system(self, name: str, user: Pass) -> AnyTrained:
        """Trains it, and those that it starts from."""
        if name not in self.systems:
            self.systems[name] = trained = self._train(name, user)
            sizes = (f"{count:,} {what}" for what, count in _sizes(trained.system).items())
            self.run.observer.noted(f"{name}: {', '.join(sizes).replace('gaussians', 'Gaussians')}")
        return self.systems[name]

    def _gaussians(self, name: str, user: Pass) -> Trained:
        trained = self._system(name, user)
        assert isinstance(trained, Trained)  # the plan, or the model that is continued, has seen to that
        return trained

    def _judge(self, start: str, user: Pass) -> Callable[[AnySystem], float] | None:
        """Tries an iteration as its pass will use it, but without MLLR.

        Gaussians rescore an earlier pass's lattices. A network searches anew if its pass does: no lattice
        can show that silence has begun to take the place of speech.
        """
        trained, passes = self.systems[start], self.model.passes
        is_network = isinstance(trained, TrainedNetwork)
        if self.tuner is None or not (self.results or is_network):
            return None
        if trained.system.helper:
            self._add_system(trained.system.helper, user)
        if self.results:
            lattices = user.lattices or (None if is_network else user.supervision or passes.first)
            quick = replace(user.adaptation, mllr=None, full_variance=None)
            trial = replace(
                user, system=TRIAL, lattices=lattices, adaptation=quick, language="first", tune=True
            )
            model = self._with_pass(TRIAL, trial)
        else:  # it is for the first pass, so each iteration searches anew
            self.add_part("dictionary", self._model_dictionary(trained).to_arrays())
            trial = replace(user, system=TRIAL, tune=True)
            model = replace(
                self.model, passes=replace(passes, first=TRIAL, final=TRIAL, by_name={TRIAL: trial})
            )

        def held_out_wer(tuner: Tuner, system: AnySystem) -> float:
            part = save_part(self.work, system.to_arrays())
            return tuner.try_pass(model.with_parts({f"system.{TRIAL}": part}), TRIAL)[1]

        return partial(held_out_wer, self.tuner)

    def _with_pass(self, name: str, step: Pass) -> Model:
        passes = self.model.passes
        return replace(self.model, passes=replace(passes, by_name={**passes.by_name, name: step}))

    def _tune(self, tuner: Tuner, name: str) -> None:
        step, result = self.model.passes[name], self.results.setdefault(name, {})
        if not step.combine:
            scales, result["best_path_wer"] = tuner.settle_pass(self.model, name)
            self.model = self._with_pass(name, self.model.passes.with_tuned_scales(name, scales))
        if (step.combine and not step.rover) or (step.consensus and not step.combine):
            if step.tune and not step.whisper:
                self.model = self._with_pass(name, tuner.tune_consensus(self.model, name))
            tree, result["consensus_wer"] = tuner.learn_confidence(self.model, name)
            self._add_confidence(name, tree)
        if result:
            shown = ", ".join(
                f"{wer:.1f}% by {how.removesuffix('_wer').replace('_', ' ')}" for how, wer in result.items()
            )
            self.run.observer.noted(f"{name}: held-out WER {shown}")

    def _add_confidence(self, name: str, tree: Arrays) -> None:
        self.add_part(f"confidence.{name}", tree)

    @property
    def final_wer(self) -> float | None:
        """On the held-out speakers."""
        return next(reversed(self.results.get(self.model.passes.final, {}).values()), None)

    def record(self) -> dict[str, Any]:
        """For the manifest."""
        systems = {name: {**_sizes(trained.system), **trained.log} for name, trained in self.systems.items()}
        return {"systems": systems, "passes": self.results}


def _sizes(system: AnySystem) -> dict[str, int]:
    if isinstance(system, NetworkSystem):
        return {"states": system.hmms.state_count, "parameters": system.hmms.acoustic.parameter_count}
    return {"states": system.hmms.state_count, "gaussians": system.hmms.acoustic.gaussian_count}
