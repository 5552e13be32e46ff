"""One block's part in a round of soft propagation: which nodes are due, what they read, and their next beliefs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow import belief_kernels as kernels
from motifold.alignment.auto.grow.belief_kernels import Beliefs, Candidates, Known, Messages, Rows
from motifold.alignment.auto.grow.beliefs import as_block, likelier, messages_in, stored_beliefs
from motifold.alignment.auto.model.model import Scoring
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.auto.model.slots import reversed_entries
from motifold.alignment.auto.schedule import Width
from motifold.alignment.scoring.figures import SURE
from motifold.engine.bits import NodeSet
from motifold.engine.run import Block
from motifold.engine.shared import Shared
from motifold.network.gathering import GATHERED, Gathered, within
from motifold.network.rows import Csr, RowBlocks, distinct, localise
from motifold_storage.arrays import Indices, Mask, NodeIds, Scores
from motifold_storage.store.stage import Stage
from motifold_storage.strings import starts_of

FORGOTTEN = 1e-4  # a less likely candidate is dropped, unless it is the runner-up
GATHER_BLOCKS = 6  # of plain arcs; a third as many if they have kinds


@dataclass(frozen=True)
class Round:
    """`scored` is the stage that holds the scoring. With `everyone`, nodes are rescored though no neighbour changed;
    with `doubtful`, those that are not sure. The first candidates count only if the round `nucleates`.

    `cavity` is how much of a node's own support is taken back out of its neighbours' messages. A node's `avoided`
    partner loses the share `avoidance` of its score. `demand`, `matched` and `obstacle` are as in `claims.py`.
    The last fields hold what was gathered for the tasks, if anything was.
    """

    setting: Setting
    before: RowBlocks
    scored: Stage
    width: Width
    cavity: float
    salt: int
    everyone: bool
    nucleates: bool
    doubtful: bool
    demand: Shared
    matched: Shared
    obstacle: Shared
    avoided: Shared | None
    avoidance: float
    block_size: int
    messages: Gathered | None = None
    reach: Gathered | None = None
    points: Gathered | None = None
    noted_due: bool = False

    def notes(self, name: str) -> Stage:
        """What one of the round's steps leaves for a later one."""
        return self.scored.scratch(f"{GATHERED}/{name}")

    @property
    def room(self) -> int:
        """The entries of B that a task may hold."""
        return GATHER_BLOCKS * self.block_size // (1 if self.setting.b.kinds.plain else 3)


class Targets(NamedTuple):
    """The nodes of B in play: what the channels make of pairs, the demand for each, and each row's `avoided` one."""

    worth: Callable[[Indices, Indices], Scores]
    demand: Scores
    avoided: Indices


class BlockView:
    """Each part is worked out when it is first needed, so that a task can ask for rows with what it has so far."""

    def __init__(self, block: int, this: Round) -> None:
        self.block, self.this, self.span = block, this, this.before.span(block)
        self.problem, self.scoring = this.setting.problem, Scoring.read(this.scored)
        # Where a round has several steps, the first notes the rows that are due, and the others read only those.
        self._noted = this.notes("due").read_all(block) if this.noted_due else None

    @cached_property
    def old(self) -> Beliefs:
        return stored_beliefs(self.this.before, self.block)

    @cached_property
    def edges(self) -> Csr:
        if self._noted:
            return Csr(self._noted["indptr"], self._noted["indices"])
        return self.problem.a.rows.block(self.block)

    @cached_property
    def messages(self) -> RowBlocks:
        return self.this.messages.for_task(self.block)[0] if self.this.messages else messages_in(self.this.before)

    @cached_property
    def setting(self) -> Setting:
        """With what was gathered last."""
        setting = self.this.setting
        gathered = self.this.points if self.this.points and self.this.points.answers else self.this.reach
        return setting.read_from(gathered.for_task(self.block)) if gathered else setting

    @cached_property
    def rows(self) -> Rows:
        """In the networks' own numbers."""
        kinds, first = self.this.setting.a.kinds, self.this.setting.first.block(self.block)
        entries = self._noted["entries"] if self._noted else kinds.entries(self.block)
        first = first if self.this.nucleates else Csr(0 * first.indptr, first.indices[:0])
        return Rows(self.edges, reversed_entries(entries, kinds.directed), first)

    @cached_property
    def due(self) -> Indices:
        """The rows to rescore first."""
        if self._noted:
            return self._noted["due"]
        before, pending = self.this.before, self.this.before.stage.array(self.block, "pending")
        everyone = (self.old.rows.sizes > 0) | (self.rows.first.sizes > 0) if self.this.everyone else False
        everyone = everyone | (kernels.summarise(self.old)[1] < SURE) if self.this.doubtful else everyone
        return self.active(self.old, pending, before.vector("changed").get(), everyone)

    def active(self, beliefs: Beliefs, here: Mask, elsewhere: Mask, also: Mask | bool = False) -> Indices:
        """The rows that are not firm, and whose neighbours have changed enough: in this block, or in others."""
        _, sure, lead = kernels.summarise(beliefs)
        news = kernels.changed_neighbours(self.edges, self.span.start, here, elsewhere)
        due = (news > self.this.width.inertia * sure * self.edges.sizes) | also
        due &= (sure < 0.99) | (lead < min(tuning.SETTLED_LEAD * self.scoring.typical, kernels.CERTAIN))
        return np.flatnonzero(due & (self.problem.seeded[self.span] < 0)).astype(np.int32)

    def neighbours(self, due: Indices) -> NodeSet:
        return NodeSet.of(self.problem.a.nodes, self.edges.take(due).indices)

    def heard(self, neighbours: NodeIds) -> tuple[Csr, Scores]:
        rows, (chance,) = self.messages.take(neighbours, "score")
        likely = chance > self.this.width.message
        return rows.where(likely), chance[likely]

    def candidates(self) -> Candidates:
        found = list(self._shortlists(self.due)) or [(np.zeros(1, np.int64), self.due, np.zeros(0, np.float32))]
        sizes, nodes, values = (np.concatenate(c) for c in zip(*((np.diff(p), *r) for p, *r in found), strict=True))
        return Candidates(self.due, Csr(starts_of(sizes), nodes), values)

    def _shortlists(self, due: Indices) -> Iterator[tuple[Indices, NodeIds, Scores]]:
        """The rows are halved for as long as they would gather too much of B."""
        if not len(due):
            return
        neighbours, b, this = self.neighbours(due), self.problem.b, self.this
        heard, chance = self.heard(neighbours.nodes)
        believed, places = localise(heard.indices, b.nodes)
        if len(due) > 1 and b.degree_bounds(believed).sum(dtype=np.int64) > this.room:
            del neighbours, heard, chance, believed, places
            for half in np.array_split(due, 2):
                yield from self._shortlists(half)
            return
        (reach, entries), first = self.setting.b.kinds.take(believed), self.rows.first
        targets = NodeSet.of(b.nodes, reach.indices, first.indices, self.old.rows.indices)
        reach, first, old = (rows.within(targets) for rows in (reach, first, self.old.rows))
        rows = Rows(self.edges.within(neighbours), self.rows.entries, first)
        messages, obstacle = Messages(Csr(heard.indptr, places), chance, reach, entries), this.obstacle[targets.nodes]
        indptr, found, values = self.shortlist(due, rows, self.old._replace(rows=old), messages, obstacle, this.salt)
        yield indptr, targets.nodes[found], values

    def shortlist(
        self, due: Indices, rows: Rows, beliefs: Beliefs, messages: Messages, obstacle: Scores, salt: int
    ) -> tuple[Indices, NodeIds, Scores]:
        width, cavity, support = self.this.width, self.this.cavity, np.zeros_like(obstacle)
        own = likelier(beliefs, width.message)
        return kernels.shortlist(
            due, rows, own, messages, obstacle, support, self.scoring.arcs, cavity, width.search, salt
        )

    def about(self, columns: NodeSet) -> Targets:
        """What is known of the block's nodes and of some nodes of B, which are numbered by their places."""
        nodes, this = np.arange(self.span.start, self.span.stop, dtype=np.int32), self.this
        avoided = np.full(len(nodes), -1, np.int32) if this.avoided is None else columns.places(this.avoided[self.span])
        worth = self.setting.worth_between(self.scoring.curves, nodes, columns.nodes)
        return Targets(worth, this.demand[columns.nodes], avoided)

    def advanced(self, old: Beliefs, found: Candidates, targets: Targets, salt: int) -> Beliefs:
        """The new candidates take the place of the old, and the contested nodes of B are shared out again."""
        worth = targets.worth(found.due.repeat(found.rows.sizes), found.rows.indices)
        known = Known(worth, self.scoring.slack, targets.demand, tuning.OWN_CLAIM, targets.avoided, self.this.avoidance)
        indptr, indices, logit = kernels.ranked(old, found, known, salt)
        outside = np.maximum(targets.demand - np.bincount(old.rows.indices, old.claim, len(targets.demand)), 0)
        chance, claim = kernels.share_out(indptr, indices, logit, outside, self.this.width.passes)
        return likelier(Beliefs(Csr(indptr, indices), logit, chance, claim), FORGOTTEN, always=2)

    def changes(self, old: Beliefs, new: Beliefs) -> Mask:
        (best, sure, _), (now, certainty, _), width = kernels.summarise(old), kernels.summarise(new), self.this.width
        moved = np.where(now == best, np.abs(certainty - sure), np.maximum(certainty, sure)) > width.change
        return np.asarray(moved | (best < 0) & (certainty > width.message))


def renumbered(beliefs: Beliefs, nodes: NodeIds) -> Beliefs:
    return beliefs._replace(rows=Csr(beliefs.rows.indptr, nodes))


def rescore_block(block: int, this: Round) -> Block:
    view = BlockView(block, this)
    found = _noted_candidates(block, this) if this.points and this.points.answers else view.candidates()
    columns = NodeSet.of(view.problem.b.nodes, found.rows.indices, view.old.rows.indices)
    old = renumbered(view.old, columns.places(view.old.rows.indices))
    found = found._replace(rows=found.rows.within(columns))
    new = view.advanced(old, found, view.about(columns), this.salt + view.span.start)
    changed = view.changes(old, new)
    return as_block(renumbered(new, columns.nodes[new.rows.indices]), changed, changed, this.width.message)


def due_neighbours(block: int, this: Round) -> NodeIds:
    view = BlockView(block, this)
    is_due, entries = np.zeros(view.edges.rows, np.bool_), this.setting.a.kinds.entries(block)
    is_due[view.due] = True
    keep = is_due.repeat(view.edges.sizes)
    edges, entries = view.edges.where(keep), entries[keep] if len(entries) else entries
    this.notes("due").write(block, edges._asdict() | {"entries": entries, "due": view.due})
    return distinct(edges.indices, view.problem.a.nodes)


def believed_nodes(block: int, this: Round) -> NodeIds:
    view, b = BlockView(block, this), this.setting.problem.b
    believed = distinct(view.heard(view.neighbours(view.due).nodes)[0].indices, b.nodes)
    return within(believed, b.degree_bounds(believed), 2 * this.room)


def candidate_nodes(block: int, this: Round) -> NodeIds:
    """The candidates are noted, so that the task that ranks them need not find them again."""
    view = BlockView(block, this)
    found = view.candidates()
    this.notes("candidates").write(block, found.rows._asdict() | {"due": found.due, "value": found.value})
    return NodeSet.of(view.problem.b.nodes, found.rows.indices, view.old.rows.indices).nodes


def _noted_candidates(block: int, this: Round) -> Candidates:
    noted = this.notes("candidates").read_all(block)
    return Candidates(noted["due"], Csr(noted["indptr"], noted["indices"]), noted["value"])
