"""What can be made to go wrong, and when."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

WireFault: TypeAlias = Literal[
    "late_reply", "bad_crc", "noise", "short_reply", "wrong_function", "wrong_unit", "exception",
    "echo", "silent", "reset", "vanish",
]  # fmt: skip
ChannelFault: TypeAlias = Literal["nan", "open_loop", "alarm_low", "alarm_high", "frozen"]
PlantFault: TypeAlias = Literal["blocked", "overheat", "output_reset"]

WIRE_FAULTS: tuple[WireFault, ...] = get_args(WireFault)
CHANNEL_FAULTS: tuple[ChannelFault, ...] = get_args(ChannelFault)
PLANT_FAULTS: tuple[PlantFault, ...] = get_args(PlantFault)


@dataclass(frozen=True)
class Fault:
    """`target` is a device for a wire fault and a channel for a channel fault; None is every one."""

    kind: str
    target: str | None = None
    at: float = 0.0
    duration: float = math.inf
    rate: float = 1.0  # the share of transactions that a wire fault hits

    def applies(self, now: float, target: str | None = None) -> bool:
        return self.at <= now < self.at + self.duration and self.target in (None, target)
