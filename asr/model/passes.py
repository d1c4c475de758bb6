"""The passes of a recogniser, as data (Hain et al. 2000, section 9.3)."""

import math
from collections.abc import Collection, Mapping
from dataclasses import astuple, dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal

from adaptation import AdaptationSettings
from adaptation.later_setting import later_setting
from asr.settings import merged, settings_from
from decoder import FormatError
from decoder.arrays import require
from decoder.lattice import Scales
from decoder.search.decoder import Beams

WARPED_FIRST = "the first pass cannot be warped, as its words choose the warp. Warp a later pass's system."


@dataclass(frozen=True)
class Pass:
    """A search with a `system`; or, given `lattices`, their rescoring; or a combination of other passes."""

    system: str | None = None
    lattices: str | None = None
    combine: tuple[str, ...] = ()
    weights: tuple[float, ...] = ()  # of the combined networks
    supervision: str | None = None  # the pass whose words the system is adapted to
    weigh_supervision: bool = True  # each frame by the posterior of its word
    adaptation: AdaptationSettings = AdaptationSettings()
    language: Literal["first", "full"] = "first"  # "full" adds the rescoring and class models, if any
    pronunciations: bool = True  # the learnt probabilities
    consensus: bool = True  # words from the confusion network, not from the best path
    rover: bool = False  # combine by voting, not by confusion networks
    margin: int = 0  # frames by which rescoring may move a word's ends
    beams: Beams = Beams()
    scales: Scales = Scales(acoustic=1 / 16)
    tune: bool = True  # training chooses the scales, and any weights, on held-out speakers
    whisper: bool = later_setting(False)  # Whisper's decoder gives the words, and `system` times them
    posterior_scale: float = later_setting(1.0)  # times the scales, in confusion networks; see `Decisions`
    phonetic_similarity: bool = later_setting(True)  # counts in clustering them, beside overlap in time

    def __post_init__(self) -> None:
        decodes = self.system is not None or self.lattices is not None
        require(decodes != bool(self.combine), "give it a system or lattices, or else passes to combine.")
        require(bool(self.combine) or not self.rover, "rover needs passes to combine.")
        require(all(0 < weight < math.inf for weight in self.weights), "weights must be above zero.")
        require(self.supervision is None or self.system is not None, "supervision needs a system to adapt.")
        plain = self.system is not None and self.lattices is not None and self.supervision is None
        require(plain or not self.whisper, "whisper needs a system and its lattices, and no supervision.")
        require(all(map(math.isfinite, astuple(self.scales))), "scales must be finite.")
        require(0 < self.posterior_scale <= 100, "posterior_scale must be above 0, and at most 100.")
        require(0 <= self.margin <= 100, "margin must be 0 to 100 frames.")
        require(self.scales.acoustic > 0 and self.scales.language > 0, "scales must be above zero.")

    @property
    def shares(self) -> tuple[float, ...]:
        """Equal ones unless there is a weight for each branch, so that a branch can be dropped or added."""
        return self.weights if len(self.weights) == len(self.combine) else (1.0,) * len(self.combine)

    @property
    def inputs(self) -> list[str]:
        return [name for name in (self.lattices, self.supervision, *self.combine) if name is not None]


@dataclass(frozen=True)
class Passes:
    first: str  # an unadapted search; its words choose each speaker's warp factor and gender
    final: str
    by_name: Mapping[str, Pass]

    def __post_init__(self) -> None:
        for where, name in [("first", self.first), ("final", self.final)]:
            require(name in self.by_name, f"{where} is {name}, but there is no such pass.")
        require(not self.by_name.keys() & {"first", "all"}, "first and all are not names for a pass.")
        for name, step in self.by_name.items():
            for other in step.inputs:
                require(other in self.by_name, f"passes.{name} needs {other}, but there is no such pass.")
                require(
                    not self.by_name[other].combine, f"passes.{name} needs lattices, and {other} has none."
                )
                usable = other in step.combine[1:] or not self.by_name[other].whisper
                require(
                    usable, f"passes.{other} is Whisper's, and can only be a later branch of a combination."
                )
        first = self.by_name[self.first]
        require(
            first.system is not None and not first.inputs,
            f"the first pass, {self.first}, must be a plain search.",
        )
        self.in_order()

    def __getitem__(self, name: str) -> Pass:
        return self.by_name[name]

    def leading_branch(self, name: str) -> str:
        """The pass whose lattices stand for this one: itself, or the first that it combines."""
        step = self.by_name[name]
        return step.combine[0] if step.combine else name

    def with_tuned_scales(self, name: str, scales: Scales) -> Pass:
        """The pass of this `name`, with the `scales` that were chosen on its lattices.

        Beams are in scaled units, so a larger acoustic scale would thin the lattices that later passes were
        tuned on. Its beams then grow with it.
        """
        step, beams = self.by_name[name], self.by_name[name].beams
        growth = scales.acoustic / step.scales.acoustic
        if growth > 1 and any(other.lattices == name for other in self.by_name.values()):
            widths = {
                each: growth * getattr(beams, each) for each in ("beam", "lattice_beam", "history_beam")
            }
            beams = replace(beams, **widths)
        return replace(step, scales=scales, beams=beams)

    def without_whisper(self) -> "Passes":
        """Without Whisper's passes and their combinations, for which our own branch stands."""
        gone = {name for name, step in self.by_name.items() if step.whisper}
        gone |= {name for name, step in self.by_name.items() if gone & set(step.combine)}
        final = self.by_name[self.final].lattices or self.leading_branch(self.final)
        kept = {name: step for name, step in self.by_name.items() if name not in gone}
        return Passes(self.first, final if self.final in gone else self.final, kept)

    def check_systems(self, names: Collection[str]) -> None:
        for name, step in self.by_name.items():
            known = step.system is None or step.system in names
            require(known, f"passes.{name} needs the system {step.system}, which the model does not have.")

    def in_order(self) -> list[str]:
        """Each pass after those that it needs, and otherwise as listed."""
        try:
            TopologicalSorter({name: step.inputs for name, step in self.by_name.items()}).prepare()
        except CycleError as error:
            raise FormatError(f"these passes wait for each other: {', '.join(error.args[1])}.") from error
        return list(dict.fromkeys(needed for name in self.by_name for needed in self.needed_for(name)))

    def needed_for(self, name: str) -> list[str]:
        """In order, from the first pass to this one."""
        order = {self.first: None}

        def visit(current: str) -> None:
            if current not in order:
                for other in self.by_name[current].inputs:
                    visit(other)
                order[current] = None

        visit(name)
        return list(order)

    @classmethod
    def from_plain(cls, values: Mapping[str, Any]) -> "Passes":
        tables = values.get("passes")
        if not isinstance(tables, Mapping):
            raise FormatError("passes must be a table.")
        return cls(
            settings_from(str, values.get("first"), "first"),
            settings_from(str, values.get("final"), "final"),
            {
                name: settings_from(Pass, table, f"passes.{name}")
                for name, table in tables.items()
                if table is not False
            },
        )


def with_changes(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Merges settings that hold a table of `passes`.

    One that took its lattices or supervision from a dropped pass takes them from that pass's supervisor.
    """
    result, before = merged(values, changes), values["passes"]
    if not isinstance(after := result["passes"], Mapping):
        return result

    def surviving(name: str) -> str:
        earlier = before[name] and before[name].get("supervision")
        return surviving(earlier) if after[name] is False and earlier else name

    def rerouted(name: str, table: Any) -> Any:
        if not (isinstance(table, Mapping) and before.get(name)):
            return table
        inputs = {key: before[name].get(key) for key in ("lattices", "supervision")}
        return {**table, **{key: surviving(old) for key, old in inputs.items() if old and table[key] == old}}

    return {**result, "passes": {name: rerouted(name, table) for name, table in after.items()}}
