"""The order of training: each pass in turn gets its system, then its scales, then its confidences."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from adaptation.network_system import AnySystem, NetworkSystem
from adaptation.system import System
from asr.building.plan import MONOPHONES, TRIAL, GaussianMethod, NetworkMethod, Plan
from asr.building.tuning import Tuner
from asr.errors import naming
from asr.model.folder import Model, save_part
from asr.model.passes import Pass
from decoder.arrays import Arrays
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import GaussianHmms
from decoder.model.lexicon import Lexicon
from training.data import Data
from training.derived import (
    FullCovariance,
    SoftTied,
    train_full_covariance,
    train_gender_dependent,
    train_soft_tied,
)
from training.discriminative import Discriminative, train_discriminative
from training.maximum_likelihood import TiedStates, add_data, train_monophones, train_tied_states
from training.network import CrossEntropy
from training.network.trained import TrainedNetwork
from training.pronunciations import count_pronunciations, estimate_pronunciations
from training.run import Run, key_of
from training.screening import align_and_screen
from training.trained import Trained


@dataclass
class Pipeline:
    run: Run
    plan: Plan
    data: Data
    lexicon: Lexicon
    dictionary: Dictionary  # of the words in the data
    model: Model  # as far as it is built
    tuner: Tuner | None
    work: Path
    systems: dict[str, Trained | TrainedNetwork] = field(default_factory=dict)
    results: dict[str, dict[str, float]] = field(default_factory=dict)  # by pass, on held-out speakers

    def build(self) -> None:
        passes = self.model.passes
        systems = filter(None, (passes[name].system for name in passes.needed_for(passes.final)))
        self.model = replace(self.model, narrowband_too=all(map(self.plan.hears_telephones, systems)))
        for name in self.model.passes.in_order():
            step = self.model.passes[name]
            if step.system is not None:
                self._add_system(step.system, step)
            if "dictionary" not in self.model.parts:
                self.add_part("dictionary", self._learnt_dictionary().to_arrays())
            if self.tuner is not None:
                with naming(f"passes.{name}"):
                    self._tune(self.tuner, name)

    def add_part(self, name: str, arrays: Arrays) -> None:
        self.model = self.model.with_parts({name: save_part(self.work, arrays)})

    def add_held_out(self, held_out: Data) -> None:
        """After tuning, the systems that need nothing estimated for a speaker learn from all the data."""
        monophones = self.systems[MONOPHONES]
        assert isinstance(monophones, Trained)
        key = key_of("held-out", monophones.key, held_out.key)
        held_out, reasons = align_and_screen(
            self.run,
            key,
            held_out,
            self.dictionary,
            monophones.system.hmms,
            trained_on=len(self.data.recordings),
        )
        for utterance, reason in reasons.items():
            self.run.observer.left_out(utterance, reason)
        for name in self.model.system_names:
            method, trained = self.plan.systems.get(name), self.systems[name]
            if not isinstance(method, TiedStates) or not isinstance(trained, Trained):
                continue
            if not (method.speaker_adaptive or trained.system.warp_judge or name in self._adapting):
                grown = add_data(self.run, name, method, trained, held_out, self.dictionary)
                self.add_part(f"system.{name}", grown.system.to_arrays())

    def _learnt_dictionary(self) -> Dictionary:
        aligned = self.systems[self.plan.passes[self.plan.passes.first].system or ""]

        def count() -> Arrays:
            return {"counts": count_pronunciations(self.run, aligned.data, self.dictionary)}

        counts = self.run.stage(key_of("pronunciations", aligned.key), count)["counts"]
        return estimate_pronunciations(self.dictionary, counts).with_lexicon(self.lexicon)

    @property
    def _adapting(self) -> set[str | None]:
        """The systems whose features a network has learnt."""
        return {each.system.adapted_by for each in self.systems.values() if isinstance(each, TrainedNetwork)}

    def _add_system(self, name: str, user: Pass) -> None:
        system = self._system(name, user).system
        self.add_part(f"system.{name}", system.to_arrays())
        self._add_helper(system, user)

    def _add_helper(self, system: AnySystem, user: Pass) -> None:
        """The system that warps or adapts its features."""
        if system.helper:
            self._add_system(system.helper, user)

    def _system(self, name: str, user: Pass) -> Trained | TrainedNetwork:
        """Trains it, and those that it starts from. `user` is the pass that it is for."""
        if name not in self.systems:
            trained: Trained | TrainedNetwork
            if name == MONOPHONES:
                with naming("the corpus"):
                    trained = train_monophones(self.run, name, self.data, self.dictionary)
                for utterance, reason in trained.log["left_out"].items():
                    self.run.observer.left_out(utterance, reason)
            else:
                method = self.plan.systems[name]
                self._system(method.start, user)
                with naming(f"systems.{name}"):
                    if isinstance(method, NetworkMethod):
                        trained = self._train_network(name, method, user)
                    else:
                        trained = self._train(name, method, user)
            self.systems[name] = trained
            sizes = (f"{count:,} {what}" for what, count in _sizes(trained.system).items())
            self.run.observer.noted(f"{name}: {', '.join(sizes).replace('gaussians', 'Gaussians')}")
        return self.systems[name]

    def _gaussians(self, name: str, user: Pass) -> Trained:
        trained = self._system(name, user)
        assert isinstance(trained, Trained)  # the plan has seen to that
        return trained

    def _train(self, name: str, method: GaussianMethod, user: Pass) -> Trained:
        run, dictionary, front_end = self.run, self.dictionary, self.model.front_end
        start = self._gaussians(method.start, user)
        match method:
            case TiedStates():
                return train_tied_states(run, name, method, start, dictionary, front_end)
            case SoftTied():
                return train_soft_tied(run, name, method, start, dictionary)
            case FullCovariance():
                return train_full_covariance(run, name, method, start, dictionary)
            case Discriminative():
                source = self._gaussians(method.lattices_from or method.start, user)
                judge = self._judge(method.start, user)
                evaluate = partial(_with_hmms, judge, start.system) if judge else None
                return train_discriminative(run, name, method, start, source, dictionary, evaluate)
        return train_gender_dependent(run, name, method, start, dictionary, front_end)

    def _train_network(self, name: str, method: NetworkMethod, user: Pass) -> TrainedNetwork:
        from training.network.cross_entropy import train_cross_entropy
        from training.network.sequence import train_sequence

        context = self.dictionary, self.model.front_end, self.plan.device
        if isinstance(method, CrossEntropy):
            return train_cross_entropy(self.run, name, method, self._gaussians(method.start, user), *context)
        start = self.systems[method.start]
        assert isinstance(start, TrainedNetwork)
        source = self._system(method.lattices_from, user) if method.lattices_from else start.gaussians
        return train_sequence(
            self.run, name, method, start, source, *context, self._judge(method.start, user)
        )

    def _judge(self, start: str, user: Pass) -> Callable[[AnySystem], float] | None:
        """Tries an iteration as its pass will use it, but without MLLR and on lattices already there."""
        if self.tuner is None or "dictionary" not in self.model.parts:
            return None
        self._add_helper(self.systems[start].system, user)
        passes = self.model.passes
        # A network finds paths that no lattice of the Gaussians holds.
        own = (name for name in self.results if passes[name].system == start and self.plan.is_network(start))
        lattices = user.lattices or next(own, None) or user.supervision or passes.first
        quick = replace(user.adaptation, mllr=None, full_variance=None)
        trial = replace(user, system=TRIAL, lattices=lattices, adaptation=quick, language="first", tune=True)
        model = self._with_pass(TRIAL, trial)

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
            self.model = self._with_pass(name, replace(step, scales=scales))
        elif step.tune and not step.rover:
            self.model = self._with_pass(name, replace(step, weights=tuner.weigh_branches(self.model, name)))
        if (step.combine and not step.rover) or (step.consensus and not step.combine):
            tree, result["consensus_wer"] = tuner.learn_confidence(self.model, name)
            self.add_part(f"confidence.{name}", tree)
        if result:
            shown = ", ".join(
                f"{wer:.1f}% by {how.removesuffix('_wer').replace('_', ' ')}" for how, wer in result.items()
            )
            self.run.observer.noted(f"{name}: held-out WER {shown}")

    def record(self) -> dict[str, Any]:
        """For the manifest."""
        systems = {name: {**_sizes(trained.system), **trained.log} for name, trained in self.systems.items()}
        return {"systems": systems, "passes": self.results}


def _with_hmms(judge: Callable[[AnySystem], float], system: System, hmms: GaussianHmms) -> float:
    return judge(replace(system, hmms=hmms, genders={}))


def _sizes(system: AnySystem) -> dict[str, int]:
    if isinstance(system, NetworkSystem):
        return {"states": system.hmms.state_count, "parameters": system.hmms.acoustic.parameter_count}
    return {"states": system.hmms.state_count, "gaussians": system.hmms.acoustic.gaussian_count}
