"""Every choice in discriminative training."""

from dataclasses import dataclass
from typing import Literal, get_args, get_origin, get_type_hints

from adaptation.later_setting import later_setting
from decoder.arrays import require
from decoder.model.roadmap import RoadmapSettings
from decoder.search.decoder import Beams

Unit = Literal["state", "phone"]
Silence = Literal["one_class", "never_wrong", "always_wrong"]


def _check_choices(settings: object) -> None:
    for name, hint in get_type_hints(type(settings)).items():
        if get_origin(hint) is Literal:
            choices = get_args(hint)
            require(getattr(settings, name) in choices, f"{name} must be one of {', '.join(choices)}.")


@dataclass(frozen=True)
class LatticeSettings:
    """The first three shape the word lattices; the others, their phone-marked form."""

    decoding_order: int = 1  # of the n-gram, which is estimated from the training transcripts
    acoustic_scale: float = 0.1  # that the beams apply at
    beams: Beams = Beams(beam=12.0, lattice_beam=7.0, most_active=3000, most_arcs_per_frame=10)
    order: int = 1  # of the n-gram that the criterion sees
    beam: float = 7.0
    most_arcs_per_frame: int = 5
    silence_arcs: bool = later_setting(False)  # each word of the reference gets silence as a rival

    def __post_init__(self) -> None:
        require({self.decoding_order, self.order} <= {1, 2, 3}, "decoding_order and order must be 1, 2 or 3.")
        require(
            self.acoustic_scale > 0 and self.beam > 0 and self.most_arcs_per_frame > 0,
            "acoustic_scale, beam and most_arcs_per_frame must be above zero.",
        )


@dataclass(frozen=True)
class Criterion:
    """A discriminative objective: its `kind`, and the settings of each kind."""

    kind: Literal["mmi", "fd", "mce", "smbr", "mpe"] = "mmi"
    acoustic_scale: float = 0.1
    language_scale: float = 1.0  # of pronunciation probabilities too
    smallest_occupancy: float = 1e-3
    # MMI and MCE
    boost: float = 0.1  # added to a path's log score for each frame in a wrong phone
    boost_silence: Silence = "never_wrong"
    # MMI
    numerator: Literal["lattice", "alignment"] = "lattice"
    search: Literal["exact", "full"] = "exact"
    margin: int = 5  # frames by which a phone may pass its marks in a full search
    likelihood_weight: float = 0.0  # the H-criterion's share of maximum likelihood
    drop_frames: bool = False  # those in which the denominator has none of the numerator's states
    # MCE
    competitors: int = 0  # the best so many wrong strings; 0 for all in the lattice
    loss: Literal["linear", "sigmoid"] = "sigmoid"
    slope: float = 0.02
    smoothing: float = 1.0  # times both scales, inside the sums over paths
    # sMBR
    unit: Unit = "state"
    silence: Silence = "one_class"
    # FD
    selection: Literal["auto", "dense", "roadmap"] = "auto"
    roadmap: RoadmapSettings = RoadmapSettings()
    frame_scale: float = later_setting(1.0)  # of log likelihoods, in place of `acoustic_scale`

    def __post_init__(self) -> None:
        _check_choices(self)
        for name in ("acoustic_scale", "slope", "smoothing", "frame_scale"):
            require(getattr(self, name) > 0, f"{name} must be above zero.")
        for name in ("language_scale", "boost", "margin", "competitors"):
            require(getattr(self, name) >= 0, f"{name} must not be negative.")
        for name in ("smallest_occupancy", "likelihood_weight"):
            require(0 <= getattr(self, name) < 1, f"{name} must be at least 0 and below 1.")
        require(
            self.kind == "mmi" or not (self.search == "full" or self.likelihood_weight or self.drop_frames),
            'a full search, likelihood_weight and drop_frames need the kind "mmi".',
        )


@dataclass(frozen=True)
class Ebw:
    """Extended Baum-Welch."""

    constant: Literal["gaussian", "halfmax", "phone"] = "gaussian"  # how D is set
    e: float = 2.0  # for "gaussian"
    cancel: bool = True  # what numerator and denominator share in a frame is taken from both
    prior: Literal["previous", "likelihood"] = "previous"  # what I-smoothing draws a Gaussian towards
    prior_frames: float = 100.0  # tau
    weight_prior_frames: float = 100.0  # of a state's present weights and transitions
    backoff: float = later_setting(2.0)  # the factor on D each time that an update overshoots; 1 for none

    def __post_init__(self) -> None:
        _check_choices(self)
        for name in ("e", "prior_frames", "weight_prior_frames"):
            require(getattr(self, name) >= 0, f"{name} must not be negative.")
        require(self.backoff >= 1, "backoff must be at least 1.")


@dataclass(frozen=True)
class Rprop:
    """Steps are in standard deviations for means, and in log units for deviations and probabilities."""

    first_step: float = 0.02
    largest_step: float = 0.1
    growth: float = 1.2
    shrinkage: float = 0.5

    def __post_init__(self) -> None:
        require(0 < self.first_step <= self.largest_step, "first_step must lie between 0 and largest_step.")
        require(0 < self.shrinkage < 1 <= self.growth, "shrinkage must be below 1, and growth at least 1.")


@dataclass(frozen=True)
class Discriminative:
    """A system with the tree and features of the system `start`, and new parameters."""

    start: str
    lattices_from: str | None = None  # the triphone system that decodes the training data; `start` if None
    iterations: int = 6
    criterion: Criterion = Criterion()
    lattices: LatticeSettings = LatticeSettings()
    optimiser: Literal["ebw", "rprop"] = "ebw"
    ebw: Ebw = Ebw()
    rprop: Rprop = Rprop()
    update: tuple[Literal["means", "variances", "weights", "transitions"], ...] = (
        "means",
        "variances",
        "weights",
    )
    diagonal_marks: bool = later_setting(False)  # the start of a full-covariance `start` times the phones
    tolerance: float = later_setting(0.0)  # of the fewest errors, within which a later iteration is preferred

    def __post_init__(self) -> None:
        _check_choices(self)
        require(self.iterations >= 1, "iterations must be at least 1.")
        require(0 <= self.tolerance < 1, "tolerance must be at least 0 and below 1.")
        parts = get_args(get_args(get_type_hints(type(self))["update"])[0])
        require(set() < set(self.update) <= set(parts), f"update must list some of {', '.join(parts)}.")
