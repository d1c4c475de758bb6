"""Drawing a trained system of Gaussians towards new data by MAP (Gauvain & Lee 1994)."""

from dataclasses import replace

from adaptation.system import System
from decoder.arrays import floats
from decoder.model.dictionary import Dictionary
from decoder.model.mixtures import Mixtures
from training.accumulation import gather
from training.data import Data
from training.estimation import update_means
from training.run import Run, key_of
from training.trained import Trained, trained_stage
from training.transforms import with_fmllr

ITERATIONS = 2


def update_by_map(
    run: Run, system: System, data: Data, dictionary: Dictionary, prior_frames: float, speaker_adaptive: bool
) -> Trained:
    """Its means and weights. `data` is aligned, and warped if the system is.

    With `speaker_adaptive`, speakers get fMLLR transforms first, as they will when the system is used.
    """
    key = key_of("map", system.to_arrays(), data.key, prior_frames, speaker_adaptive)

    def train() -> Trained:
        seen, prior, hmms, curve = data.with_space(system.space), system.hmms.acoustic, system.hmms, []
        for iteration in range(ITERATIONS):
            if speaker_adaptive:
                seen = with_fmllr(run, f"{key}.transforms{iteration}", seen, hmms, dictionary)
            counts = gather(run, seen, hmms, dictionary)
            hmms = hmms.with_acoustic(update_means(prior, counts.statistics, prior_frames))
            curve.append(counts.log_likelihood_per_frame)
        genders = {name: _moved(mixtures, prior, hmms.acoustic) for name, mixtures in system.genders.items()}
        return Trained(replace(system, hmms=hmms, genders=genders), seen, {"log_likelihood": curve})

    return trained_stage(run, key, data, train)


def _moved(mixtures: Mixtures, before: Mixtures, after: Mixtures) -> Mixtures:
    """A gender's means move as those for both genders did."""
    means = floats(mixtures.gaussians.means + after.gaussians.means - before.gaussians.means)
    return replace(mixtures, gaussians=mixtures.gaussians.with_means(means))
