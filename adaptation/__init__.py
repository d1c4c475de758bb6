"""From a speaker's statistics to transforms: warp factor, gender, fMLLR, MLLR and full variance."""

from adaptation.fmllr import FmllrStatistics, estimate_fmllr
from adaptation.gender import choose_gender, warp_threshold
from adaptation.likelihood import aligned_log_likelihood
from adaptation.regression_tree import RegressionTree
from adaptation.rows import TransformSettings
from adaptation.speaker import AdaptationSettings, SpeakerTransform, estimate_adaptation
from adaptation.vtln import WarpSettings, best_warp

__all__ = [
    "AdaptationSettings",
    "FmllrStatistics",
    "RegressionTree",
    "SpeakerTransform",
    "TransformSettings",
    "WarpSettings",
    "aligned_log_likelihood",
    "best_warp",
    "choose_gender",
    "estimate_adaptation",
    "estimate_fmllr",
    "warp_threshold",
]
