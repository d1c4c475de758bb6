"""Fitting each pass's system to one speaker: normalisation, VTLN, gender, fMLLR and MLLR."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from adaptation import AdaptationSettings, SpeakerTransform, choose_gender, estimate_adaptation
from adaptation.feature_space import drawn_towards, moments_of
from adaptation.likelihood import Aligned
from adaptation.network_inputs import adapt_network
from adaptation.network_system import AnySystem, NetworkInputs, NetworkSystem, Standardiser
from adaptation.system import WARP_SECONDS, System
from asr.model.folder import Model
from asr.model.passes import WARPED_FIRST
from asr.model.profile import UNWARPED, Profile
from decoder.arrays import FloatArray, require
from decoder.model.acoustic import AcousticModel
from decoder.model.hmms import HmmSet
from decoder.model.transformed import FeatureTransform
from decoder.search.alignment import Aligner, Alignment
from frontend.speech import Cepstra, Speech


class Adapted(NamedTuple):
    """A pass's model as it suits a speaker, and each utterance's features for it."""

    hmms: HmmSet[AcousticModel]
    features: list[FloatArray]


class Supervisor(ABC):
    """Says which words were spoken."""

    @abstractmethod
    def align(self, name: str, adapted: Adapted) -> list[Alignment | None]:
        """Each utterance's words, aligned with the model of this pass."""

    def frame_weights(self, name: str) -> list[FloatArray] | None:
        """How sure each frame of those alignments is. None if all are."""
        return None


class Transcripts(Supervisor):
    def __init__(self, model: Model, words: Sequence[Sequence[str]]) -> None:
        self._model, self._words = model, words

    def align(self, name: str, adapted: Adapted) -> list[Alignment | None]:
        return list(map(Aligner(adapted.hmms, self._model.dictionary).align, adapted.features, self._words))


class SpeakerAdapter:
    """Estimates what a pass needs when it is first asked for, and once.

    `known` is what has been learnt of the speaker before. It stays as it is: `profile` holds that and all
    that is estimated here. A pass that does not adapt needs no supervisor.
    """

    def __init__(
        self, model: Model, speech: Speech, supervisor: Supervisor | None = None, known: Profile | None = None
    ) -> None:
        self._model, self._speech, self._supervisor = model, speech, supervisor
        self.profile = Profile()
        self.profile.update(known or Profile())
        self.warnings: list[str] = []
        self._normalised_cepstra: dict[str, list[FloatArray]] = {}  # by the judge of their warp
        self._network_own_inputs: dict[tuple[NetworkInputs, Standardiser | None], list[FloatArray]] = {}
        self._alignments: dict[str, list[Alignment | None]] = {}

    def adapted(self, name: str) -> Adapted:
        step = self._model.passes[name]
        if step.system is None:
            assert step.lattices is not None
            return self.adapted(step.lattices)
        system = self._model.system(step.system)
        if isinstance(system, NetworkSystem):
            return Adapted(system.hmms, self._network_inputs(name, system))
        return self._adapted_gaussians(name, system)

    def supervision(self, name: str) -> list[Alignment | None]:
        if name not in self._alignments:
            assert self._supervisor is not None
            self._alignments[name] = self._supervisor.align(name, self.adapted(name))
        return self._alignments[name]

    def known_gender(self) -> str | None:
        """Of a speaker who was adapted to, where the first pass's system can tell."""
        if self._gender_judge and self._model.passes.first in self._alignments:
            return self._gender(self._gender_judge)
        return self.profile.gender

    def _adapted_gaussians(self, name: str, system: System) -> Adapted:
        step, features = self._model.passes[name], self._gaussian_features(system)
        by_gender = bool(system.genders) and name != self._model.passes.first
        hmms = system.for_gender(self._gender(system) if by_gender else None)
        if step.supervision is None:
            return Adapted(hmms, features)
        estimate = partial(estimate_adaptation, hmms, settings=step.adaptation)
        adapted = self._transform(name, system, features, estimate).adapt(hmms.acoustic)
        # The Jacobian is the same for every path, so the features can be transformed once instead.
        return Adapted(hmms.with_acoustic(adapted.model), list(map(adapted.transform.apply, features)))

    def _network_inputs(self, name: str, system: NetworkSystem) -> list[FloatArray]:
        kind = system.inputs, system.standardiser
        if kind not in self._network_own_inputs:
            self._network_own_inputs[kind] = system.own_inputs(self._speech)
        inputs = self._network_own_inputs[kind]
        settings = replace(self._model.passes[name].adaptation, mllr=None, full_variance=None)
        if system.adapted_by is None:
            return self._after_fmllr(name, system, inputs, settings)
        gaussians = self._model.gaussians(system.adapted_by)
        features = self._after_fmllr(name, gaussians, self._gaussian_features(gaussians), settings)
        return [np.hstack(both) for both in zip(inputs, features, strict=True)]

    def _after_fmllr(
        self, name: str, system: AnySystem, features: list[FloatArray], settings: AdaptationSettings
    ) -> list[FloatArray]:
        if self._model.passes[name].supervision is None:
            return features
        estimate = (
            partial(adapt_network, system.hmms, settings=settings)
            if isinstance(system, NetworkSystem)
            else partial(estimate_adaptation, system.hmms, settings=settings)
        )
        fmllr = self._transform(name, system, features, estimate).fmllr
        return list(map(fmllr.apply, features)) if fmllr else features

    def _transform(
        self,
        name: str,
        system: AnySystem,
        features: list[FloatArray],
        estimate: Callable[..., SpeakerTransform],
    ) -> SpeakerTransform:
        step = self._model.passes[name]
        assert step.supervision is not None
        if name not in self.profile.transforms:
            data = self._aligned(system, features, step.supervision, step.weigh_supervision)
            start = self._earlier_fmllr(step.supervision, system)
            try:
                transform = estimate(data, start=start)
            except ValueError as error:  # a singular matrix, or a transform that is not finite
                self.warnings.append(f"pass {name} could not adapt to this speaker ({error}).")
                transform = SpeakerTransform(start)
            self.profile.transforms[name] = transform
        return self.profile.transforms[name]

    def _earlier_fmllr(self, name: str, system: AnySystem) -> FeatureTransform | None:
        if isinstance(system, NetworkSystem):
            return None
        other = self._model.passes[name].system
        if other is not None and isinstance(network := self._model.system(other), NetworkSystem):
            other = network.adapted_by
        if other is None or not self._model.gaussians(other).reads_like(system):
            return None
        return self.profile.transforms.get(name, SpeakerTransform()).fmllr

    def _gaussian_features(self, system: System) -> list[FloatArray]:
        judge = system.warp_judge or UNWARPED
        if judge not in self._normalised_cepstra:
            require(not (judge and self._first_system.helper), WARPED_FIRST)
            cepstra = self._speech.features(Cepstra(self._warp_factor(judge) if judge else 1.0))
            moments = moments_of(cepstra)
            if judge in self.profile.moments:
                moments = drawn_towards(moments, self.profile.moments[judge], self._model.front_end)
            else:
                self.profile.moments[judge] = moments
            self._normalised_cepstra[judge] = list(map(moments.normalise, cepstra))
        return list(map(system.space.features, self._normalised_cepstra[judge]))

    def _warp_factor(self, judge: str) -> float:
        if judge not in self.profile.warp_factors:
            system, front_end = self._model.gaussians(judge), self._model.front_end
            data, frames = [], 0
            for spectra, occupancies in self._aligned(system, self._speech.spectra, self._model.passes.first):
                if frames * front_end.frame_seconds < WARP_SECONDS:
                    data.append((spectra, occupancies))
                    frames += len(spectra)
            self.profile.warp_factors[judge] = system.choose_warp(front_end, data)
        return self.profile.warp_factors[judge]

    def _gender(self, system: System) -> str:
        """By the first pass's system if that has genders: warping and adaptation hide the difference."""
        if self.profile.gender is None:
            judge = self._gender_judge or system
            data = self._aligned(judge, self._gaussian_features(judge), self._model.passes.first)
            self.profile.gender = choose_gender(judge.genders, data)
        return self.profile.gender

    @property
    def _gender_judge(self) -> System | None:
        first = self._first_system
        return first if isinstance(first, System) and first.genders else None

    @cached_property
    def _first_system(self) -> AnySystem:
        return self._model.first_system

    def _aligned(
        self, system: AnySystem, utterances: Sequence[FloatArray], name: str, weighted: bool = False
    ) -> list[Aligned]:
        """These frames with the states of `system` that the supervision of a pass gives them."""
        alignments = self.supervision(name)
        assert self._supervisor is not None
        weights = self._supervisor.frame_weights(name) if weighted else None
        aligned = []
        for index, (frames, alignment) in enumerate(zip(utterances, alignments, strict=True)):
            if alignment is not None:
                occupancies = alignment.occupancies(self._model.dictionary, system.hmms.tree)
                frames = frames[: len(occupancies.frame)]
                aligned.append((frames, occupancies.scaled(weights[index]) if weights else occupancies))
        return aligned
