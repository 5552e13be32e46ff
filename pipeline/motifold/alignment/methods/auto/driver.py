"""The steps of `--method auto`, in order."""

from motifold.alignment.evidence.candidates import gather_evidence
from motifold.alignment.methods.auto.propagation import propagate
from motifold.alignment.methods.auto.voting import anneal_and_vote
from motifold.alignment.problem import Problem, Solution
from motifold.engine.run import Run
from motifold.network.rows import RowBlocks


def auto(run: Run, problem: Problem) -> Solution:
    evidence = gather_evidence(run, problem)
    stage = anneal_and_vote(run, problem, evidence, propagate(run, problem, evidence))
    return Solution(stage, RowBlocks(stage, problem.a.rows.bounds))
