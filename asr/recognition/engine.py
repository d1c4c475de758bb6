"""Runs a model's passes on one speaker's audio. Everything is computed when first asked for, and once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path

import numpy as np

from adaptation import AdaptationSettings, SpeakerTransform, choose_gender, estimate_adaptation
from adaptation.feature_space import drawn_towards, moments_of
from adaptation.likelihood import Aligned
from adaptation.network_inputs import adapt_network
from adaptation.network_system import AnySystem, NetworkInputs, NetworkSystem
from adaptation.system import WARP_SECONDS, System
from asr.model import Model
from asr.recognition.passes import WARPED_FIRST, Pass
from asr.recognition.profile import UNWARPED, Profile
from decoder import FormatError
from decoder.arrays import FloatArray, require
from decoder.lattice import Lattice, Scales, rescore_language
from decoder.lattice.agreement import agreement
from decoder.model.acoustic import AcousticModel
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import HmmSet
from decoder.model.transformed import FeatureTransform
from decoder.search.alignment import Aligner, Alignment
from decoder.search.decoder import Beams, Decoder, silent_lattice
from decoder.search.rescoring import align_path, rescore_acoustics, rescore_pronunciations
from frontend.steadiness import is_steady


@dataclass(frozen=True)
class _SearchKey:
    files: tuple[Path, ...]
    learnt: bool
    scales: Scales
    beams: Beams
    model: Model = field(compare=False)
    system: str = field(compare=False)


@lru_cache(maxsize=4)  # a worker keeps its networks from one speaker to the next
def _decoder(key: _SearchKey) -> Decoder:
    model = key.model
    tree = model.system(key.system).hmms.tree
    return Decoder(tree, dictionary_of(model, key.learnt), model.language_model, key.scales, key.beams)


def dictionary_of(model: Model, learnt: bool) -> Dictionary:
    own = model.dictionary
    return own if learnt else Dictionary.of(own.lexicon, own.phones, own.pause_log_probability)


def finished(lattice: Lattice, model: Model, step: Pass, frames: int) -> Lattice:
    """With the pass's language scores, and pruned."""
    # Rescored lattices already have the full model's scores if the pass that made them did.
    fresh = step.lattices is None or model.passes[step.lattices].language != "full"
    if step.language == "full" and fresh and (language := model.rescoring_models):
        lattice = rescore_language(lattice, language[0], step.scales, language[1], model.class_weight)
    return lattice.pruned(step.scales, step.beams.lattice_beam, step.beams.most_arcs(frames))


class Engine:
    """`profile` may bring what is already known of the speaker; it gains whatever is estimated here.

    With `transcripts`, adaptation follows those and not the recogniser's own words.
    """

    def __init__(
        self,
        model: Model,
        spectra: Sequence[FloatArray],
        profile: Profile | None = None,
        transcripts: Sequence[Sequence[str]] | None = None,
    ) -> None:
        self.model, self.spectra, self.transcripts = model, spectra, transcripts
        self.profile = profile or Profile()
        self.known_lattices: dict[str, list[Lattice]] = {}
        self.warnings: list[tuple[int, str]] = []  # an utterance's index, and what happened to it
        self.failures: list[tuple[int, str]] = []
        self.stand_ins: dict[tuple[str, int], str] = {}  # for a pass that failed on an utterance
        self._statics: dict[str, list[FloatArray]] = {}
        self._filters: dict[NetworkInputs, list[FloatArray]] = {}
        self._alignments: dict[str, list[Alignment | None]] = {}

    def lattices(self, name: str) -> list[Lattice]:
        if name not in self.known_lattices:
            self.known_lattices[name] = list(self._run(name, self.model.passes[name]))
        return self.known_lattices[name]

    def marked_lattices(self, name: str) -> list[Lattice]:
        """With the phones and states of the pass's adapted model."""
        (hmms, features), dictionary = self.adapted(name), self.model.dictionary
        marked = list(self.lattices(name))
        for index, lattice in enumerate(marked):
            if lattice.words:
                try:
                    marked[index] = rescore_acoustics(
                        lattice, hmms, dictionary, features[index], mark_phones=True
                    )
                except (FormatError, MemoryError) as error:
                    self.warnings.append(
                        (index, f"its lattice has no phone marks ({str(error) or 'out of memory'}).")
                    )
        return marked

    def _run(self, name: str, step: Pass) -> Iterator[Lattice]:
        model, dictionary = self.model, dictionary_of(self.model, step.pronunciations)
        make = self._acoustic_step(name, step, dictionary)
        for index, spectra in enumerate(self.spectra):
            try:
                yield finished(make(index), model, step, len(spectra))
            except (FormatError, MemoryError) as error:
                yield self._fall_back(name, index, str(error) or "out of memory")

    def _acoustic_step(self, name: str, step: Pass, dictionary: Dictionary) -> Callable[[int], Lattice]:
        """What gives an utterance its lattice with the pass's acoustic and pronunciation scores."""
        earlier = self.lattices(step.lattices) if step.lattices else []
        if step.system is None:
            return lambda index: rescore_pronunciations(earlier[index], dictionary)
        hmms, features = self.adapted(name)

        def rescore(index: int) -> Lattice:
            lattice = rescore_pronunciations(earlier[index], dictionary)
            if not lattice.words:
                return lattice
            return rescore_acoustics(lattice, hmms, dictionary, features[index], step.scales, step.margin)

        if step.lattices:
            return rescore
        model = self.model
        files = tuple(model.parts[part] for part in (f"system.{step.system}", "dictionary", "language.first"))
        decoder = _decoder(
            _SearchKey(files, step.pronunciations, step.scales, step.beams, model, step.system)
        )

        def search(index: int) -> Lattice:
            if is_steady(self.spectra[index]):
                return silent_lattice(0)
            lattice = rescore_pronunciations(decoder.decode(hmms, features[index]), dictionary)
            return replace(lattice, frame_seconds=model.front_end.frame_seconds)

        return search

    def _fall_back(self, name: str, index: int, reason: str) -> Lattice:
        passes = self.model.passes
        if name == passes.first:
            self.failures.append((index, f"the search failed ({reason}), so it has no words."))
            return silent_lattice(0)
        earlier = passes[name].lattices or passes[name].supervision or passes.first
        self.warnings.append((index, f"pass {name} failed ({reason}), so it keeps the words of {earlier}."))
        self.stand_ins[name, index] = earlier
        lattice = self.lattices(earlier)[index]
        return lattice.select(lattice.best_path(passes[earlier].scales))

    def adapted(self, name: str) -> tuple[HmmSet[AcousticModel], list[FloatArray]]:
        """A pass's model as it suits this speaker, and the features for it."""
        step = self.model.passes[name]
        if step.system is None:
            assert step.lattices is not None
            return self.adapted(step.lattices)
        system = self.model.system(step.system)
        if isinstance(system, NetworkSystem):
            return system.hmms, self._network_inputs(name, system)
        features = self.features(system)
        choose = bool(system.genders) and name != self.model.passes.first
        hmms = system.for_gender(self.gender(system) if choose else None)
        if step.supervision is None:
            return hmms, features
        estimate = partial(estimate_adaptation, hmms, settings=step.adaptation)
        adapted = self._transform(name, system, features, estimate).adapt(hmms.acoustic)
        # The Jacobian is the same for every path, so the features can be transformed once instead.
        return hmms.with_acoustic(adapted.model), list(map(adapted.transform.apply, features))

    def _network_inputs(self, name: str, system: NetworkSystem) -> list[FloatArray]:
        if system.inputs not in self._filters:
            statics = [system.statics(self.model.front_end, spectra) for spectra in self.spectra]
            moments = moments_of(statics)
            self._filters[system.inputs] = [system.features(frames, moments) for frames in statics]
        step, own = self.model.passes[name], self._filters[system.inputs]
        settings = replace(step.adaptation, mllr=None, full_variance=None)
        if system.adapted_by is None:
            return self._after_fmllr(name, system, own, settings)
        gaussians = self.model.gaussians(system.adapted_by)
        features = self._after_fmllr(name, gaussians, self.features(gaussians), settings)
        return [np.hstack(both) for both in zip(own, features, strict=True)]

    def _after_fmllr(
        self, name: str, system: AnySystem, features: list[FloatArray], settings: AdaptationSettings
    ) -> list[FloatArray]:
        if self.model.passes[name].supervision is None:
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
        step = self.model.passes[name]
        assert step.supervision is not None
        if name not in self.profile.transforms:
            data = self._aligned(system, features, self.supervision(step.supervision))
            if step.weigh_supervision and self.transcripts is None:
                data = self._weighed(data, step.supervision)
            start = self._earlier_fmllr(step.supervision, system)
            try:
                transform = estimate(data, start=start)
            except ValueError as error:  # a singular matrix, or a transform that is not finite
                self.warnings.append((0, f"pass {name} could not adapt to this speaker ({error})."))
                transform = SpeakerTransform(start)
            self.profile.transforms[name] = transform
        return self.profile.transforms[name]

    def _weighed(self, data: list[Aligned], name: str) -> list[Aligned]:
        scales, pairs = (
            self.model.passes[name].scales,
            zip(self.lattices(name), self.supervision(name), strict=True),
        )
        weights = (agreement(lattice, scales) for lattice, alignment in pairs if alignment is not None)
        return [(features, held.scaled(own)) for (features, held), own in zip(data, weights, strict=True)]

    def _earlier_fmllr(self, name: str, system: AnySystem) -> FeatureTransform | None:
        if isinstance(system, NetworkSystem):
            return None
        other = self.model.passes[name].system
        if other is not None and isinstance(network := self.model.system(other), NetworkSystem):
            other = network.adapted_by
        if other is None or not self.model.gaussians(other).reads_like(system):
            return None
        return self.profile.transforms.get(name, SpeakerTransform()).fmllr

    def features(self, system: System) -> list[FloatArray]:
        judge = system.warp_judge or UNWARPED
        if judge not in self._statics:
            first = self._first_system
            waits = first.warp_judge if isinstance(first, System) else first.adapted_by
            require(not (judge and waits), WARPED_FIRST)
            factor = self.warp_factor(judge) if judge else 1.0
            raw = [self.model.front_end.from_spectra(spectra, factor) for spectra in self.spectra]
            moments = moments_of(raw)
            if (known := self.profile.moments.setdefault(judge, moments)) is not moments:
                moments = drawn_towards(moments, known, self.model.front_end)
            self._statics[judge] = list(map(moments.normalise, raw))
        return list(map(system.space.features, self._statics[judge]))

    def warp_factor(self, judge: str) -> float:
        if judge not in self.profile.warp_factors:
            system, front_end = self.model.gaussians(judge), self.model.front_end
            data, frames = [], 0
            for spectra, occupancies in self._aligned(
                system, self.spectra, self.supervision(self.model.passes.first)
            ):
                if frames * front_end.frame_seconds < WARP_SECONDS:
                    data.append((spectra, occupancies))
                    frames += len(spectra)
            self.profile.warp_factors[judge] = system.choose_warp(front_end, data)
        return self.profile.warp_factors[judge]

    def gender(self, system: System) -> str:
        """By the first pass's system if that has genders: warping and adaptation hide the difference."""
        if self.profile.gender is None:
            judge = self._gender_judge or system
            data = self._aligned(judge, self.features(judge), self.supervision(self.model.passes.first))
            self.profile.gender = choose_gender(judge.genders, data)
        return self.profile.gender

    def known_gender(self) -> str | None:
        """Of a speaker who was adapted to, where the first pass's system can tell."""
        if self._gender_judge and self.model.passes.first in self._alignments:
            return self.gender(self._gender_judge)
        return self.profile.gender

    @property
    def _gender_judge(self) -> System | None:
        first = self._first_system
        return first if isinstance(first, System) and first.genders else None

    @cached_property
    def _first_system(self) -> AnySystem:
        return self.model.system(self.model.passes[self.model.passes.first].system or "")

    def supervision(self, name: str) -> list[Alignment | None]:
        """The words of a pass, or the transcripts, aligned with that pass's model."""
        if name not in self._alignments:
            (hmms, features), dictionary = self.adapted(name), self.model.dictionary
            if self.transcripts is not None:
                found = list(map(Aligner(hmms, dictionary).align, features, self.transcripts))
            else:
                scales = self.model.passes[name].scales
                paths = [lattice.select(lattice.best_path(scales)) for lattice in self.lattices(name)]
                found = [
                    align_path(path, hmms, dictionary, own) for path, own in zip(paths, features, strict=True)
                ]
            self._alignments[name] = found
        return self._alignments[name]

    def _aligned(
        self, system: AnySystem, frames: Sequence[FloatArray], alignments: Sequence[Alignment | None]
    ) -> list[Aligned]:
        aligned = []
        for own, alignment in zip(frames, alignments, strict=True):
            if alignment is not None:
                occupancies = alignment.occupancies(self.model.dictionary, system.hmms.tree)
                aligned.append((own[: len(occupancies.frame)], occupancies))
        return aligned
