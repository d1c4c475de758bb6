"""Every choice in training a network."""

from dataclasses import astuple, dataclass
from typing import Literal

from adaptation.later_setting import later_setting
from adaptation.network_system import NetworkInputs
from decoder.arrays import require
from decoder.model.tdnn import LARGEST_STRIDE, WIDEST_LAYER
from frontend.encoder_states import FRAMES_A_STEP
from training.discriminative import Criterion, LatticeSettings


@dataclass(frozen=True)
class Shape:
    """An input layer; a factorised block with a bypass for each dilation; a bottleneck; the output layer."""

    stride: int = 3  # frames that the hidden layers take as one step
    taps: int = 3  # steps that the input layer reads
    width: int = 384
    activation: Literal["relu", "logistic"] = "relu"
    normalised: bool = True  # batch normalisation before each activation
    dilations: tuple[int, ...] = (1, 1, 1, 2, 2, 2, 2)
    block_bottleneck: int = 96
    output_bottleneck: int = 128  # for each frame; 0 for none

    def __post_init__(self) -> None:
        require(1 <= self.stride <= LARGEST_STRIDE, f"stride must be 1 to {LARGEST_STRIDE}.")
        require(
            0 < self.taps < WIDEST_LAYER and self.taps % 2 == 1, f"taps must be odd, below {WIDEST_LAYER}."
        )
        require(all(1 <= each <= WIDEST_LAYER // 3 for each in self.dilations), "a dilation is out of range.")
        require(
            min(self.width, self.block_bottleneck, self.output_bottleneck + 1) > 0, "a size is too small."
        )
        require(self.output_bottleneck > 0 or self.stride == 1, "a stride needs an output_bottleneck.")


@dataclass(frozen=True)
class Descent:
    """Without held-out data, the step rises briefly and then falls in a straight line to zero.

    With it, an epoch that raises the held-out loss is undone and halves the step (Kingsbury 2009, section 4).
    The step is otherwise constant, unless it `always_falls`.
    """

    epochs: int = 0  # at most; 0 for a number that suits the amount of data
    optimiser: Literal["muon", "adam", "sgd"] = "muon"
    step: float = 0.006  # for "sgd", times the gradient summed over an update's frames
    weight_decay: float = 0.1
    held_out: float = 0.0  # the share of the training speakers
    halvings: int = 5  # training stops at the last
    always_falls: bool = later_setting(False)

    def __post_init__(self) -> None:
        require(min(self.epochs, self.weight_decay) >= 0, "epochs and weight_decay must not be negative.")
        require(self.step > 0 and self.halvings > 0, "step and halvings must be above zero.")
        require(0 <= self.held_out <= 0.5, "held_out must be 0 to 0.5.")


@dataclass(frozen=True)
class Perturbation:
    """Drawn anew for each window, each time that it is used."""

    speed: float = 0.12  # the largest relative change of tempo and, apart from that, of frequencies
    time_masks: float = 0.1  # the share of frames that are hidden
    band_masks: float = 0.2  # the share of filters that are hidden
    mixing: float = 0.2  # of the adapted features with each other, as by a poor fMLLR transform
    own_mean: float = 0.1  # the share of windows that are normalised alone, as a short recording is
    dropout: float = 0.1  # of a hidden unit, for a whole window
    edges: float = later_setting(0.0)  # the share of windows that begin as an utterance does; as many end so
    quiet_pauses: float = later_setting(
        0.0
    )  # the share of windows whose pauses are muted, as by a noise gate

    def __post_init__(self) -> None:
        require(all(0 <= each <= 0.5 for each in astuple(self)), "each perturbation must be 0 to 0.5.")


@dataclass(frozen=True)
class Corruption:
    """Copies of the audio, in which each of these has befallen a share."""

    copies: int = 0
    reverberation: float = 0.35
    noise: float = 0.5
    telephone: float = 0.5
    codec: float = later_setting(0.0)  # MP3 or Ogg Vorbis at a low bit rate
    sounds: tuple[str, ...] = later_setting(())  # audio files of music or room sound, for half of the noise
    fresh: bool = later_setting(False)  # an epoch hears each recording once, and each epoch another copy

    def __post_init__(self) -> None:
        require(0 <= self.copies <= 20, "copies must be 0 to 20.")
        shares = self.reverberation, self.noise, self.telephone, self.codec
        require(all(0 <= each <= 1 for each in shares), "each share must be 0 to 1.")


@dataclass(frozen=True)
class CrossEntropy:
    """A new network for the tied states of the system `start`, trained on that system's alignments.

    Where `start` is a network too, it is the teacher: it aligns the data, and its posteriors are targets.
    """

    start: str
    inputs: NetworkInputs = NetworkInputs()
    shape: Shape = Shape()
    descent: Descent = Descent()
    window: int = 180  # frames; 0 for an update after each whole utterance
    windows: int = 24  # for each update
    perturbation: Perturbation = Perturbation()
    corruption: Corruption = Corruption()
    prior_scale: float = 1.0  # the power of the states' priors, by which posteriors are divided
    teacher_weight: float = later_setting(0.7)  # of a teacher's posteriors, against its alignments

    def __post_init__(self) -> None:
        require(0 <= self.teacher_weight <= 1, "teacher_weight must be 0 to 1.")
        require(self.window == 0 or self.window >= 4 * self.shape.stride, "window is too short.")
        require(self.windows > 0 and 0 <= self.prior_scale <= 2, "windows or prior_scale is out of range.")
        require(self.window > 0 or not self.shape.normalised, "shape.normalised needs a window.")
        require(
            not self.corruption.copies or (self.inputs.filters > 0 and not self.inputs.adapted),
            "corrupted copies need filters as the only inputs. Set inputs.adapted = false.",
        )
        require(
            not self.inputs.encoder
            or (self.shape.stride == FRAMES_A_STEP and self.window % FRAMES_A_STEP == 0),
            f"an encoder needs shape.stride = {FRAMES_A_STEP}, and a window that is a multiple of that.",
        )


@dataclass(frozen=True)
class FineTuning:
    """More cross-entropy for the network `start`, on the alignments that it makes itself."""

    start: str
    descent: Descent = Descent(step=0.02, weight_decay=0.0)  # a share of the size of each layer's weights
    window: int = 180
    windows: int = 24
    perturbation: Perturbation = Perturbation()

    def __post_init__(self) -> None:
        require(self.window >= 4 * LARGEST_STRIDE and self.window % 2 == 0, "window is too short, or odd.")
        require(self.windows > 0, "windows must be above zero.")


@dataclass(frozen=True)
class SequenceTraining:
    """The network `start`, trained further on lattices, with an update after each utterance."""

    start: str
    lattices_from: str | None = (
        None  # the system that decodes the training data; if None, the one that aligned it
    )
    criterion: Criterion = Criterion(kind="smbr")
    lattices: LatticeSettings = LatticeSettings()
    descent: Descent = Descent(epochs=1, optimiser="adam", step=0.0004, weight_decay=0.0)
    cross_entropy_weight: float = 0.005
    perturbation: Perturbation = Perturbation()  # without the change of tempo
    hours: float = later_setting(0.0)  # of the data, at most; 0 for all
    silence_gradient: bool = later_setting(True)  # if not, silence's frames and states get none
    new_priors: bool = later_setting(False)  # after each epoch, from its mean posteriors

    def __post_init__(self) -> None:
        require(self.hours >= 0, "hours must not be negative.")
        require(self.criterion.kind != "fd", 'a network cannot use the kind "fd": that is its cross-entropy.')
        require(self.descent.epochs > 0, "descent.epochs must be at least 1.")
        require(self.cross_entropy_weight >= 0, "cross_entropy_weight must not be negative.")
