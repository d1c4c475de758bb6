"""The papers' comparisons of discriminative training, on LibriSpeech, with their figures beside ours.

    python -m recipes.discriminative LIBRISPEECH [--only ROW]... [--test] [--search ROW]... [--more]

The start has about 1,000 Gaussians an hour, on derivatives and unadapted, as in the papers. Rows rescore that
start's lattices of the development speakers, who also choose each row's iteration. The updates are the
papers' own, except in the rows that name cancelling, I-smoothing or a scale for frame discrimination.
"""

from typing import Any

from recipes.comparisons import Comparisons, Row
from recipes.shared import DENSE_LATTICES, run

SCALE = 0.04
LATTICES = {"acoustic_scale": SCALE, "beams": {"beam": 10, "most_active": 1500, "look_ahead": 2.5}}
PLAIN = {"e": 1, "cancel": False, "prior_frames": 0, "weight_prior_frames": 0}  # extended Baum-Welch in 2000
EVERYTHING = ["means", "variances", "weights", "transitions"]
MLLR: dict[str, Any] = {"supervision": "P1", "adaptation": {"fmllr": False, "mllr": "block"}}
MMIE = {"boost": 0}
FULL_SEARCH = {**MMIE, "search": "full"}
MCE = {"kind": "mce", "loss": "linear", "boost": 0}
RPROP = {"optimiser": "rprop", "rprop": {"first_step": 0.04}}
FD = {"kind": "fd"}
SCALED_FD = {**FD, "frame_scale": 0.4}
PLAIN_E2 = {**PLAIN, "e": 2}


def trained(criterion: dict[str, Any], **settings: Any) -> dict[str, Any]:
    defaults = {"start": "bootstrap", "lattices_from": "bootstrap", "iterations": 3, "lattices": LATTICES}
    criterion = {"acoustic_scale": SCALE, **criterion}
    return {"method": "discriminative", **defaults, "criterion": criterion, "ebw": PLAIN, **settings}


SYSTEMS = {
    "boosted": trained({}, ebw={}),
    "mmie": trained(MMIE, update=EVERYTHING),
    "e2": trained(MMIE, ebw=PLAIN_E2),
    "halfmax": trained(MMIE, ebw={**PLAIN, "constant": "halfmax"}),
    "lm-scaling": trained({**MMIE, "acoustic_scale": 1, "language_scale": 12}),
    "bigram": trained(MMIE, lattices={**LATTICES, "order": 2}),
    "full-search": trained({**FULL_SEARCH, "acoustic_scale": 0.07}, update=EVERYTHING),
    "h-criterion": trained({**MMIE, "likelihood_weight": 0.2}, iterations=5),
    "mce": trained(MCE, **RPROP),
    "string-mce": trained({**MCE, "competitors": 1}, **RPROP),
    "covariance": {"method": "full-covariance", "start": "bootstrap"},
    "covariance-mce": trained(MCE, start="covariance", **RPROP),
    "smbr": trained({"kind": "smbr"}, ebw={}),
    "mpe": trained({"kind": "mpe"}, ebw={"prior_frames": 25}),
    "fd": trained(FD, update=EVERYTHING),
    "single": {
        "start": "bootstrap",
        "splice": 0,
        "size": 0.4,
        "gaussians": 1,
        "schedule": {"iterations": 3, "growing": 0, "realign_before": [3], "baum_welch": 0},
    },
    "single-fd": trained(FD, start="single", iterations=10, ebw=PLAIN_E2, update=EVERYTHING),
    "single-scaled-fd": trained(SCALED_FD, start="single", iterations=10, ebw=PLAIN_E2),
    "single-mmie": trained(MMIE, start="single"),
}


def rescoring(system: str, what: str, paper: str = "", against: str | None = "P1", **step: Any) -> Row:
    return Row(what, against, {"system": system, "lattices": "P1", **step}, paper)


ROWS = {
    "P1": Row("Maximum likelihood", step={"system": "bootstrap", **DENSE_LATTICES}),
    "boosted": rescoring("boosted", "Boosted MMI, with cancelling and I-smoothing"),
    "mmie": rescoring("mmie", "MMIE: exact match, unigram, E = 1", "3.7 on 18 hours, 5.0 on 68"),
    "e2": rescoring("e2", "E = 2"),
    "halfmax": rescoring("halfmax", "E = halfmax", "overtrains less"),
    "lm-scaling": rescoring("lm-scaling", "Language-model scaling", "-0.8"),
    "bigram": rescoring("bigram", "Bigram", "3.3"),
    "full-search": rescoring("full-search", "Full search", "as exact match"),
    "h-criterion": rescoring("h-criterion", "H-criterion, with 0.2 of likelihood", "as MMIE"),
    "mce": rescoring("mce", "Lattice MCE, Rprop", "13.4"),
    "string-mce": rescoring("string-mce", "String MCE, Rprop", "8.9 to 11.7"),
    "covariance": rescoring("covariance", "Full covariances"),
    "covariance-mce": rescoring("covariance-mce", "The same after lattice MCE", "6.6", "covariance"),
    "smbr": rescoring("smbr", "sMBR, with cancelling and I-smoothing", "21"),
    "mpe": rescoring("mpe", "MPE, with cancelling and I-smoothing"),
    "fd": rescoring("fd", "Frame discrimination", "6.0 to 8.3"),
    "single": rescoring("single", "One Gaussian a state", against=None),
    "single-fd": rescoring("single-fd", "The same after frame discrimination", "10.4 to 20.3", "single"),
    "single-scaled-fd": rescoring("single-scaled-fd", "The same, scaled by 0.4", against="single"),
    "single-mmie": rescoring("single-mmie", "The same after MMIE", "8.6, with two", "single"),
    "mllr": rescoring("bootstrap", "MLLR on maximum likelihood", "5.6", **MLLR),
    "mllr-mmie": rescoring("mmie", "MLLR on MMIE", "6.1", "mmie", **MLLR),
}
COMPARISONS = Comparisons("discriminative", __doc__, "base", SYSTEMS, ROWS)

if __name__ == "__main__":
    run(COMPARISONS.run)
