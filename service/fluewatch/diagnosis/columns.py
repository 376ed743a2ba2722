"""The columns of the assessed hours that exist once for each fault, family or witness."""

from enum import Enum


class Per(Enum):
    """`Per.FAULT_SIZE.of("leak")` names a column."""

    FAULT_CHANCE = "chance"
    FAULT_SIZE = "size"
    FAMILY_CHANCE = "family"
    FAMILY_SUPPORT = "support"  # the chance over what it was before any evidence
    WITNESS_HOURLY = "hourly"
    WITNESS_PRESENT = "witness"

    def of(self, name: str) -> str:
        return f"{self.value}:{name}"
