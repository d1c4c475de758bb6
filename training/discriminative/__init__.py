"""Discriminative training: criteria turn lattices into occupancies, and optimisers consume them."""

from training.discriminative.criteria import apply_criterion
from training.discriminative.iterations import train_discriminative
from training.discriminative.preparation import prepare_lattices
from training.discriminative.settings import Criterion, Discriminative, Ebw, LatticeSettings, Rprop

__all__ = [
    "Criterion",
    "Discriminative",
    "Ebw",
    "LatticeSettings",
    "Rprop",
    "apply_criterion",
    "prepare_lattices",
    "train_discriminative",
]
