"""The rule that turns a run into a verdict."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Claim:
    """Something that a paper says of an exhibit, what the run found, and whether they agree."""

    says: str
    found: str
    holds: bool


def verdict(real: bool, matches: bool, claims: Sequence[Claim]) -> str:
    """``matches`` is true when the data and design are the paper's and every cell is close."""
    if not claims:
        raise ValueError("an exhibit needs at least one claim to be judged by")
    if not real:
        return "no verdict"
    if not all(claim.holds for claim in claims):
        return "differs"
    return "reproduced" if matches else "same pattern"
