"""The model of a pair of networks: everything that scores a candidate pair, and how it follows from the counts.

score(i, t) = gains of the edges that the pair conserves           (gains.py, table.py)
            − losses for all arcs from i and from t to matched nodes
            + what each channel of evidence says                    (channel.py)
            − slack: the log odds against any one pair, given the share of nodes that have no partner
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from motifold.alignment.auto import tuning
from motifold.alignment.auto.model import gains
from motifold.alignment.auto.model.channel import Curves, Trust
from motifold.alignment.auto.model.gains import ArcScores
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.auto.model.table import ArcTable
from motifold.alignment.auto.model.tally import Tally
from motifold_storage.arrays import Vector
from motifold_storage.store.stage import Stage


class Scoring(NamedTuple):
    """The model as tasks read it. `typical` is the gain of an ordinary conserved edge."""

    arcs: ArcScores
    curves: Curves
    slack: float
    typical: float

    def write(self, stage: Stage) -> None:
        arrays = {name: value for name, value in self.arcs._asdict().items() if isinstance(value, np.ndarray)}
        numbers = {name: value for name, value in self.arcs._asdict().items() if name not in arrays}
        info = {"arcs": numbers, "slack": self.slack, "typical": self.typical, "curves": list(self.curves)}
        stage.write("scoring", arrays | {"curves": np.array([*self.curves.values()])}, info)

    @staticmethod
    def read(stage: Stage) -> "Scoring":
        arrays, info = stage.read_all("scoring"), stage.info_of("scoring")
        found = dict(zip(info["curves"], arrays.pop("curves"), strict=True))
        return Scoring(ArcScores(**(info["arcs"] | arrays)), found, info["slack"], info["typical"])


@dataclass(frozen=True)
class Model:
    """With no counts, this is the first guess. Unless it is `trusting`, that gives the prior and features no weight."""

    setting: Setting
    counts: Tally
    trusting: bool = True

    @staticmethod
    def guess(setting: Setting) -> "Model":
        return Model(setting, Tally.none(setting))

    @cached_property
    def table(self) -> ArcTable:
        return ArcTable.learnt(self.counts.arcs, self.setting.a.kinds, self.setting.b.kinds, self.setting.same_names)

    @property
    def temper(self) -> float:
        """The weight of the arcs' log-likelihood: the more edges a node has, the more they say the same."""
        a = self.setting.problem.a
        return float(np.clip((2 * a.edges / a.nodes / 3) ** -tuning.REDUNDANCY, tuning.TEMPER, 1))

    @property
    def echo(self) -> float:
        """What a node takes out of each message. Where edges are few, it is the echo that lets growth commit itself."""
        return tuning.CAVITY * self.scoring.typical * min(4 * (1 - self.temper), 1)

    @property
    def kept(self) -> tuple[float, float]:
        """The share of each network's arcs that the other has too, between nodes that have partners."""
        a, b = self.setting.a.kinds, self.setting.b.kinds
        return float(self.table.kept_a @ a.frequency()), float(self.table.kept_b @ b.frequency())

    @cached_property
    def scoring(self) -> Scoring:
        arcs, problem = self._arc_scores(), self.setting.problem
        alone_a, alone_b = np.clip(1 - self.counts.shares(), *tuning.ALONE)
        slack = self.temper * np.log(problem.b.nodes * alone_a * alone_b / (1 - alone_a))
        trust, found = Trust(self.trusting, self._typical(arcs)), dict[str, Vector]()
        for channel in self.setting.channels:
            found |= channel.curves(self.counts.gaps, trust)
        return Scoring(arcs, found, float(slack), trust.typical)

    def _arc_scores(self) -> ArcScores:
        table, lift, (kept_a, kept_b) = self.table, self.table.lift.tocoo(), self.kept
        agreement, sides = max(table.weight_correlation, 0), (self.setting.a, self.setting.b)
        heavy_a, heavy_b = (np.exp(tuning.HEAVY_ARCS * agreement * side.kinds.positions()) for side in sides)
        return ArcScores(
            *gains.hashed(lift.row.astype(np.int64), lift.col.astype(np.int64), lift.data),
            flat=table.flat,
            odds_a=heavy_a * table.kept_a / (1 - table.kept_a),
            odds_b=heavy_b / (1 - table.kept_b),
            loss_a=np.append(-tuning.LOSS_TEMPER * np.log1p(-table.kept_a), 0),
            loss_b=np.append(-tuning.LOSS_TEMPER * np.log1p(-table.kept_b), 0),
            local=(tuning.LOCAL_CHANCE + tuning.LIGHT_ARCS * agreement) * self.setting.b.clustering,
            by_degree=kept_a / kept_b / (2 * self.setting.problem.b.edges),
            temper=self.temper,
            second_arc=tuning.SECOND_ARC,
        )

    def _typical(self, arcs: ArcScores) -> float:
        a, b, (kept_a, kept_b) = self.setting.problem.a, self.setting.problem.b, self.kept
        rarity = 1 + 1 / (arcs.local + arcs.by_degree * (2 * a.edges / a.nodes) * (2 * b.edges / b.nodes))
        return float(self.temper * np.log1p(rarity * kept_a / (1 - kept_a) / (1 - kept_b)))

    def exploring(self, progress: float) -> Scoring:
        """The scoring with which a matching starts from nothing: weak beliefs are let in, and may reinforce each other.

        As `progress` goes from 0 to 1, the weight moves from the sketches to the edges.
        """
        scoring, typical = self.scoring, float(np.interp(progress, [0, 1], tuning.EXPLORING_GAIN))
        scale, channels = typical / scoring.typical, self.setting.channels
        found = {name: one.exploring(scoring.curves[name], progress) for one in channels for name in one.names}
        arcs, more = scoring.arcs, tuning.EXPLORING_LOSS * typical / (tuning.LOSS_TEMPER * np.log(2))
        arcs = arcs._replace(temper=self.temper * scale, loss_a=more * arcs.loss_a, loss_b=more * arcs.loss_b)
        return Scoring(arcs, found, tuning.EXPLORING_SLACK, typical)
