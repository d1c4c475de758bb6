"""What to train: a preset, with the user's changes."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal, cast

from asr.errors import ArgumentError, InputError, PathName, naming
from asr.files.audio import SampleSource
from asr.files.text import read_lines
from asr.model.passes import WARPED_FIRST, Passes, with_changes
from asr.settings import check_names, merged, settings_from
from decoder import FormatError
from decoder.arrays import require
from frontend import FrontEnd
from frontend.encoder_states import FRAME_SECONDS
from training.derived import FullCovariance, GenderDependent, SoftTied
from training.discriminative import Discriminative
from training.lm import LanguageModelSettings
from training.maximum_likelihood import TiedStates
from training.network import CrossEntropy, FineTuning, SequenceTraining
from training.network.settings import Perturbation

PRESETS = ("base", "gmm", "full", "pretrained", "hub5", "kingsbury")
MONOPHONES = "monophones"  # the system that every plan has
TRIAL = "trial"  # the pass, and its system, that tries a discriminative iteration
RESERVED = (MONOPHONES, TRIAL, "first", "all")

GaussianMethod = TiedStates | SoftTied | FullCovariance | GenderDependent | Discriminative
NetworkMethod = CrossEntropy | FineTuning | SequenceTraining
Method = GaussianMethod | NetworkMethod
METHODS: dict[str, type[Method]] = {
    "tied-states": TiedStates,
    "soft-tied": SoftTied,
    "full-covariance": FullCovariance,
    "gender-dependent": GenderDependent,
    "discriminative": Discriminative,
    "network": CrossEntropy,
    "fine-tuning": FineTuning,
    "sequence": SequenceTraining,
}

WordPieces = Literal["auto", "never", "always"]  # "auto" lets held-out errors decide
Config = PathName | Mapping[str, Any]


@dataclass(frozen=True)
class Continuation:
    """How a trained model goes on learning."""

    prior_frames: float = 20.0  # the weight of a Gaussian's present mean, in MAP
    network: FineTuning = FineTuning(
        "", window=120, perturbation=Perturbation(speed=0.1, time_masks=0.05, band_masks=0.1)
    )

    def __post_init__(self) -> None:
        require(self.prior_frames > 0, "prior_frames must be above zero.")


@dataclass(frozen=True)
class Plan:
    systems: Mapping[str, Method]
    passes: Passes
    front_end: FrontEnd | None  # None: chosen by the audio's sample rates
    language_models: LanguageModelSettings
    device: str = "cpu"  # on which PyTorch trains networks
    continuation: Continuation = Continuation()
    word_pieces: WordPieces = "auto"

    def __post_init__(self) -> None:
        for name in [*self.systems, *self.passes.by_name]:
            usable = name.replace("-", "").replace("_", "").isalnum() and name not in RESERVED
            require(usable, f'"{name}" cannot name a system or a pass. Use other letters, digits, - and _.')
        for name, step in self.passes.by_name.items():
            if step.system is not None:
                self._check_system(step.system, [f"passes.{name}"])
                searchable = step.lattices is not None or self.reach(step.system) <= 1
                require(searchable, f"passes.{name} searches with quinphones. Give it lattices to rescore.")
        require(not self._is_warped(self.passes[self.passes.first].system or ""), WARPED_FIRST)
        if self.front_end and any(network.inputs.encoder for network in self.networks):
            require(self.front_end.frame_seconds == FRAME_SECONDS, "an encoder needs frames of 10 ms.")

    def _is_warped(self, name: str) -> bool:
        method = self.systems.get(name)
        if method is None or (isinstance(method, CrossEntropy) and not method.inputs.adapted):
            return False
        return getattr(method, "warp", False) or self._is_warped(method.start)

    def _check_system(self, name: str, users: list[str]) -> None:
        require(name not in users, f"these systems start from each other: {', '.join(users[1:])}.")
        if name == MONOPHONES:
            return
        require(name in self.systems, f"{users[-1]} needs the system {name}, but there is none.")
        method = self.systems[name]
        for setting in ("start", "lattices_from"):
            if other := getattr(method, setting, None):
                self._check_system(other, [*users, name])
                if isinstance(method, CrossEntropy) and not method.inputs.adapted:
                    continue  # Gaussians or a teacher
                network = isinstance(method, FineTuning | SequenceTraining)
                if network and setting == "lattices_from":
                    continue
                kind = "a network" if network else "a system of Gaussians"
                require(self.is_network(other) == network, f"systems.{name}.{setting} must name {kind}.")

    def is_network(self, name: str | None) -> bool:
        return isinstance(self.systems.get(name or ""), NetworkMethod)

    @property
    def networks(self) -> list[CrossEntropy]:
        """Those that the passes use, and their teachers, as they are first trained."""
        return [method for method in self._used_methods() if isinstance(method, CrossEntropy)]

    def _used_methods(self) -> Iterator[Method]:
        for name in (step.system or "" for step in self.passes.by_name.values()):
            while name in self.systems:
                yield self.systems[name]
                name = self.systems[name].start

    @property
    def reads_audio_again(self) -> bool:
        """Whether a system that the passes use needs more of the audio than its unwarped cepstra."""
        return any(
            isinstance(method, GenderDependent)
            or (isinstance(method, TiedStates) and method.warp)
            or (isinstance(method, CrossEntropy) and bool(method.inputs.filters or method.inputs.encoder))
            for method in self._used_methods()
        )

    def _origin(self, name: str) -> Method | None:
        method = self.systems.get(name)
        return self._origin(method.start) if isinstance(method, FineTuning | SequenceTraining) else method

    @property
    def hears_telephones(self) -> bool:
        """Whether all that the final pass needs is trained on telephone-band copies of its data."""
        passes = self.passes
        systems = filter(None, (passes[name].system for name in passes.needed_for(passes.final)))
        return all(map(self._hears_telephones, systems))

    def without_word_positions(self) -> "Plan":
        """Word pieces need trees that do not ask where in its word a phone is: a piece does not know."""

        def changed(method: Method) -> Method:
            if not isinstance(method, TiedStates):
                return method
            return replace(method, tree=replace(method.tree, word_position=False))

        return replace(self, systems={name: changed(method) for name, method in self.systems.items()})

    def _hears_telephones(self, name: str) -> bool:
        method = self._origin(name)
        return isinstance(method, CrossEntropy) and method.corruption.copies * method.corruption.telephone > 0

    def reach(self, name: str) -> int:
        if name == MONOPHONES:
            return 0
        method = self.systems[name]
        return method.reach if isinstance(method, TiedStates) else self.reach(method.start)


def _preset(name: str) -> dict[str, Any]:
    values = tomllib.loads(files("asr").joinpath("presets", f"{name}.toml").read_text(encoding="utf-8"))
    return merged(_preset(values.pop("extends")), values) if "extends" in values else values


def read_plan(
    preset: str, config: Config | None, encoding: str | None, device: str = "cpu", goes_on: bool = False
) -> Plan:
    """With `goes_on`, a trained model brings the systems, passes and front end."""
    if preset not in PRESETS:
        raise ArgumentError("preset", f"there is no preset {preset}. Use one of: {', '.join(PRESETS)}.")
    with naming("the settings" if config is None or isinstance(config, Mapping) else config):
        if config is not None and not isinstance(config, Mapping):
            # Text copied from a page has no-break spaces, which TOML does not take for spaces.
            text = "\n".join(" ".join(line.split()) for line in read_lines(config, encoding))
            try:
                config = tomllib.loads(text)
            except (ValueError, RecursionError) as error:
                raise FormatError(f"{error}. Write TOML, as in docs/configuration.md.") from error
        if goes_on and (others := sorted(set(config or {}) - {"from"})):
            advice = "Only the table [from] applies. In Python, `with_passes` changes a model's passes."
            raise FormatError(f"{others[0]} cannot change in going on from a model. {advice}")
        values = with_changes(_preset(preset), config or {})
        check_names(
            values,
            ["first", "final", "passes", "systems", "front_end", "language_models", "from", "word_pieces"],
            "",
        )
        require(isinstance(values["systems"], Mapping), "systems must be a table.")
        plan = Plan(
            {name: _method(name, table) for name, table in values["systems"].items() if table is not False},
            Passes.from_plain(values),
            _front_end(values.get("front_end")),
            settings_from(LanguageModelSettings, values.get("language_models", {}), "language_models"),
            device,
            settings_from(Continuation, values.get("from", {}), "from"),
            settings_from(cast(Any, WordPieces), values.get("word_pieces", "auto"), "word_pieces"),
        )
    if plan.networks:
        check_pytorch(device)
    for sound in (sound for network in plan.networks for sound in network.corruption.sounds):
        SampleSource(sound, Path(sound)).info()
    return plan


def check_pytorch(device: str) -> None:
    if find_spec("torch") is None:
        remedy = "Run `pip install '.[nn]'` in the source folder to add the extra nn, or use `preset=gmm`."
        raise InputError("the network", f"needs PyTorch to be trained, which is not installed. {remedy}")
    if device != "cpu":
        import torch

        try:
            torch.zeros(1, device=device).item()
        except (RuntimeError, AssertionError, ImportError) as error:
            reason = str(error).partition("\n")[0]
            raise ArgumentError("device", f"PyTorch cannot use {device} ({reason}). Try cpu.") from error


def _front_end(table: object) -> FrontEnd | None:
    if table is None:
        return None
    return FrontEnd.telephone() if table == "telephone" else settings_from(FrontEnd, table, "front_end")


def _method(name: str, table: Any) -> Method:
    require(isinstance(table, Mapping), f"systems.{name} must be a table.")
    settings = dict(table)
    method = str(settings.pop("method", "tied-states"))
    require(method in METHODS, f"systems.{name}.method is {method!r}. Use one of: {', '.join(METHODS)}.")
    return settings_from(METHODS[method], settings, f"systems.{name}")
