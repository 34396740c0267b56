"""How a sample was drawn: in stages of clusters within strata, or as replicate weights tell it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from saelib._types import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Stage:
    """One draw of clusters within strata.

    After the first stage, the strata are the clusters of the stage before. A cluster may be a
    single respondent, or hold none who count.
    """

    cluster: IntArray
    """Of each respondent."""
    stratum: IntArray
    """Of each cluster."""
    fraction: FloatArray
    """The share of each stratum's clusters that was drawn: zero if drawn with replacement."""

    @cached_property
    def drawn(self) -> IntArray:
        """The number of clusters in each stratum's sample."""
        return np.bincount(self.stratum, minlength=self.fraction.size)

    @property
    def is_lonely(self) -> BoolArray:
        """For each stratum, whether it has one cluster that stands for others."""
        return (self.drawn == 1) & (self.fraction < 1)

    @property
    def chance(self) -> FloatArray:
        """The sampling fraction that each respondent met at this stage."""
        return self.fraction[self.stratum[self.cluster]]


@dataclass(frozen=True)
class Replicates:
    """Other sets of weights. An estimate's variance is Σ scale × (its replicate − a centre)²."""

    weights: Callable[[int], FloatArray]
    """Reads one replicate's weights, so that no copy of them all is ever held."""
    scale: FloatArray
    """For each replicate."""
    center: str
    """``"estimate"``, or the replicates' ``"mean"``."""
    keeps_every_cluster: bool
    """Such replicates share the small-sample bias of a linearised variance. Others do not."""


@dataclass(frozen=True)
class SurveyDesign:
    """With replicates, the stages serve only to count clusters."""

    stages: tuple[Stage, ...]
    lonely: str = "error"
    """What a stratum with one cluster adds to a variance."""
    replicates: Replicates | None = None

    @cached_property
    def first_random_stage(self) -> Stage:
        """Each respondent's cluster at the first stage that left something to chance.

        A city that was certain to be taken is really a stratum, and its blocks are the clusters.
        """
        merged = self.stages[0]
        for stage in self.stages[1:]:
            later_cluster = merged.stratum.size + stage.cluster
            later_stratum = merged.fraction.size + stage.stratum
            merged = Stage(
                cluster=np.where(merged.chance == 1, later_cluster, merged.cluster),
                stratum=np.concatenate([merged.stratum, later_stratum]),
                fraction=np.concatenate([merged.fraction, stage.fraction]),
            )
        return merged

    @property
    def chance(self) -> FloatArray:
        """The product of the sampling fractions that each respondent met."""
        return np.prod([stage.chance for stage in self.stages], axis=0)


def unclustered(respondents: int) -> SurveyDesign:
    """One stratum, from which each respondent was drawn separately and with replacement."""
    stage = Stage(np.arange(respondents), np.zeros(respondents, int), fraction=np.zeros(1))
    return SurveyDesign((stage,))
