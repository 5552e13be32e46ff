"""Judging what a grown matching promises, and so how much more work it deserves."""

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow.regrowth import Grown


def leaves_no_doubt(grown: Grown) -> bool:
    """Whether no other start need be tried."""
    setting = grown.growth.model.setting
    if grown.stuck:
        return False
    if setting.problem.well_seeded or (
        setting.schedule.large and not grown.within_luck and grown.best_share > tuning.RELATED
    ):
        return True
    return grown.conserved_share > tuning.RELATED and grown.poor_share < tuning.FEW_POOR


def is_hopeless(grown: Grown) -> bool:
    """Whether sampling would only stir noise. A small network is worth a search even so."""
    setting = grown.growth.model.setting
    if not setting.schedule.gives_up:
        return False
    return grown.stuck or (
        setting.schedule.large and grown.conserved_share < tuning.RELATED_IN_LARGER and grown.within_luck
    )
