"""Training a plan's systems from a flat start."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from adaptation.network_system import AnySystem
from adaptation.system import System
from asr.building.pipeline import AnyTrained, Pipeline
from asr.building.plan import MONOPHONES, GaussianMethod, NetworkMethod
from asr.errors import naming
from asr.model.passes import Pass
from decoder.arrays import Arrays
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import GaussianHmms
from training.data import Data
from training.derived import (
    FullCovariance,
    SoftTied,
    train_full_covariance,
    train_gender_dependent,
    train_soft_tied,
)
from training.discriminative import Discriminative, train_discriminative
from training.listener import Listener
from training.maximum_likelihood import TiedStates, add_data, train_monophones, train_tied_states
from training.network import CrossEntropy, FineTuning
from training.network.trained import TrainedNetwork
from training.pronunciations import count_pronunciations, estimate_pronunciations
from training.run import key_of
from training.screening import align_and_screen
from training.trained import Trained


class FromNothing(Pipeline):
    def screener(self) -> tuple[Listener, str]:
        return Listener.of(self._monophones), self._monophones.key

    @property
    def _monophones(self) -> Trained:
        monophones = self.systems[MONOPHONES]
        assert isinstance(monophones, Trained)
        return monophones

    def add_held_out(self, held_out: Data) -> None:
        """After tuning, the systems that need nothing estimated for a speaker learn from all the data."""
        key = key_of("held-out", self._monophones.key, held_out.key)
        listener = replace(Listener.of(self._monophones), data=held_out)
        held_out, reasons = align_and_screen(
            self.run, key, listener, self.dictionary, len(self.data.recordings)
        )
        for utterance, reason in reasons.items():
            self.run.observer.left_out(utterance, reason)
        adapting = {
            each.system.adapted_by for each in self.systems.values() if isinstance(each, TrainedNetwork)
        }
        for name in self.model.system_names:
            method, trained = self.plan.systems.get(name), self.systems[name]
            if not isinstance(method, TiedStates) or not isinstance(trained, Trained):
                continue
            if not (method.speaker_adaptive or trained.system.warp_judge or name in adapting):
                grown = add_data(self.run, name, method, trained, held_out, self.dictionary)
                self.add_part(f"system.{name}", grown.system.to_arrays())

    def _model_dictionary(self, aligned: AnyTrained) -> Dictionary:
        def count() -> Arrays:
            return {"counts": count_pronunciations(self.run, aligned.data, self.dictionary)}

        counts = self.run.stage(key_of("pronunciations", aligned.key), count)["counts"]
        return estimate_pronunciations(self.dictionary, counts).with_lexicon(self.lexicon)

    def _train(self, name: str, user: Pass) -> AnyTrained:
        if name == MONOPHONES:
            with naming("the corpus"):
                trained = train_monophones(self.run, name, self.data, self.dictionary)
            for utterance, reason in trained.log["left_out"].items():
                self.run.observer.left_out(utterance, reason)
            return trained
        method = self.plan.systems[name]
        self._system(method.start, user)
        with naming(f"systems.{name}"):
            if isinstance(method, NetworkMethod):
                return self._train_network(name, method, user)
            return self._train_gaussians(name, method, user)

    def _train_gaussians(self, name: str, method: GaussianMethod, user: Pass) -> Trained:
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
                origin, marker = self.plan.systems.get(method.start), None
                if method.diagonal_marks and isinstance(origin, FullCovariance):
                    marker = self._gaussians(origin.start, user)
                return train_discriminative(run, name, method, start, source, dictionary, evaluate, marker)
        return train_gender_dependent(run, name, method, start, dictionary, front_end)

    def _train_network(self, name: str, method: NetworkMethod, user: Pass) -> TrainedNetwork:
        from training.network.cross_entropy import fine_tune, realigned, train_cross_entropy
        from training.network.sequence import train_sequence

        run, dictionary, front_end, device = self.run, self.dictionary, self.model.front_end, self.plan.device
        if isinstance(method, CrossEntropy):
            aligned = self.systems[method.start]
            encoder = self.model.encoder if method.inputs.encoder else None
            return train_cross_entropy(run, name, method, aligned, dictionary, front_end, device, encoder)
        start = self.systems[method.start]
        assert isinstance(start, TrainedNetwork)
        if isinstance(method, FineTuning):
            return fine_tune(run, name, method, realigned(run, start, dictionary), front_end, device)
        source = (
            self._system(method.lattices_from, user) if method.lattices_from else start.gaussians or start
        )
        judge = self._judge(method.start, user)
        return train_sequence(run, name, method, start, source, dictionary, front_end, device, judge)


def _with_hmms(judge: Callable[[AnySystem], float], system: System, hmms: GaussianHmms) -> float:
    return judge(replace(system, hmms=hmms, genders={}))
