"""The warning for a scheme whose measured SER is several times its own target."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.link.devices import Devices
from vpswipt.link.radiate.radiator import Radiator
from vpswipt.modulation import Constellation
from vpswipt.precoding import Precoder
from vpswipt.simulation.describe.scenario import Scenario, is_default

_SEVERAL = 3.0
_MOST_NAMED = 3
_BY_SER = "the ser_target", "lower the ser_target"
_BY_SINR = "that at the sinr_target_db", "raise the sinr_target_db"


class Remedies(NamedTuple):
    """What to change, if the errors come from blocks that are missed, and if from others."""

    missed: str
    untold: str
    """It ends where the change to the target follows."""
    in_tones: str
    """The same for a scheme whose pilots ride on the tones of an energy signal for the weakest."""
    past_eirp: tuple[str, str]
    """What carries the EIRP past its limit, and the start of the remedy."""


def remedies(s: Scenario, radiator: Radiator, devices: Devices) -> Remedies:
    """Those that fit a scenario."""
    helps = ["more power", f"a smaller {'qam' if s.qam else 'constellation'}", "more antennas"]
    helps += [f"a lower {key}" for key in ("transmit_evm", "receive_evm") if getattr(s, key)]
    has_error = bool(s.csi_error or s.phase_error_deg) or not is_default(s, "knowledge")
    helps += ["a better channel estimate"] if has_error else []
    helps += [] if radiator.is_ideal else ["looser ceilings", "more back-off"]
    untold = []
    if radiator.amplifier and not radiator.amplifier.known_saturation:
        untold.append("no scheme is told of this amplifier, so give it more back-off, or use clip")
    plain = in_tones = []
    if s.pilots:
        plain = in_tones = ["receivers misjudge their gains, so give more pilots"]
        # A signal has R tones only if it must serve R² devices and ceilings.
        rows = np.count_nonzero(devices.weights) + len(
            radiator.limits.rows if radiator.limits else ()
        )
        if s.charging is None and rows >= 4 and radiator.antennas > 1:
            in_tones = [
                "the pilots may fall where the energy signal's tones cancel, which only pilots "
                "over much of the block make up for, so send one tone, with aim=mean or a "
                "charging policy, or use time-share"
            ]
    elif has_error:
        plain = in_tones = ["the estimate's error leaks more than is allowed for, so give pilots"]

    def unexplained(causes: list[str]) -> str:
        ending = "or else " if causes else ""
        return f"That is more than missed blocks explain: {'; '.join([*causes, ending])}"

    return Remedies(
        f"Blocks that cannot meet it are sent anyway, and count in missed; it takes "
        f"{', '.join(helps[:-1])} or {helps[-1]}.",
        unexplained(untold + plain),
        unexplained(untold + in_tones),
        ("The error in the antennas' phases carries", "")
        if s.phase_error_deg
        else ("The amplifier's distortion carries", "it more back-off, or "),
    )


def off_target(
    precoders: Sequence[Precoder],
    qam: Constellation,
    ser: RealArray,
    missed: RealArray,
    top: int,
    advice: Remedies,
) -> list[str]:
    """From the lower end of each user's SER, and the share `missed`, at each point.

    Missed blocks are to be expected at a sweep's low powers, so they count only at the `top` one.
    A target that is an SINR stands for the SER in that much Gaussian noise.
    """
    found: dict[tuple[str, str], list[str]] = {}
    for precoder, own, share in zip(precoders, np.nan_to_num(ser), missed, strict=True):
        if (promised := precoder.promised_ser(qam)) is None:
            continue
        what, change = _BY_SER if precoder.ser_target else _BY_SINR
        targets = np.broadcast_to(promised, own.shape[1])
        unexplained = np.nan_to_num(own - share[:, None]) / targets
        if unexplained.max() > _SEVERAL:
            cause = advice.in_tones if precoder.rides_on_tones else advice.untold
            remedy = f"{cause}{change} until the SER will do."
            point, user = divmod(int(unexplained.argmax()), len(targets))
        elif (own[top] / targets).max() > _SEVERAL:
            remedy, point, user = advice.missed, top, int((own[top] / targets).argmax())
        else:
            continue
        shown = f"{targets[user]:g}" if precoder.ser_target else f"{targets[user]:.2g}"
        entry = f"{precoder.label} (over {own[point, user]:.2g} for {shown})"
        found.setdefault((what, remedy), []).append(entry)
    messages = []
    for (what, remedy), named in found.items():
        more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
        messages.append(
            f"A user's SER is several times {what} of {', '.join(named[:_MOST_NAMED])}"
            f"{more}. {remedy}"
        )
    return messages
