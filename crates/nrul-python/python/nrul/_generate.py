"""Resolved PDUs in, one slot out."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._bits import PucchBits, PuschBits, pucch_bits, pusch_bits
from ._document import Keys, Path, document

_SYMBOLS_PER_SLOT = 14


@dataclass(frozen=True, eq=False)
class Slot:
    """What `generate` made."""

    grid: NDArray[np.complex64]
    """Resource elements by port, symbol and subcarrier. PRACH is not on it."""
    samples: NDArray[Any]
    """complex64 by port and sample; with `ci16`, int16 by port, sample, and I or Q."""
    rate_hz: int
    """The sample rate."""
    pusch: list[PuschBits]
    """With `bits`, the coding steps of each PUSCH; else empty."""
    pucch: list[PucchBits | None]
    """With `bits`, those of each PUCCH, and None for formats 0 and 1; else empty."""


def generate(
    request: Keys | Path,
    *,
    bits: bool = False,
    back_off: float | None = None,
    window: int = 0,
    ci16: bool = False,
) -> Slot:
    """Turns one slot's PUSCH, PUCCH, SRS, PRACH and PDCCH into a grid and samples.

    Args:
        request: The keys of `nrul generate`, or a JSON file of them. `data` may be bytes.
        bits: Also gives the bits after each step of channel coding.
        back_off: Scales the samples so that a full carrier is this many dB below full
            scale. By default they are unscaled, or at 14 dB with `ci16`.
        window: Overlaps the symbols over this many samples.
        ci16: Gives 16-bit samples, and warns if any are clipped.

    Raises:
        InputError: The request or an option is refused.
    """
    made = _native.generate(document("request", request), back_off, window, ci16)
    ports = made["ports"]
    grid = np.frombuffer(made["grid"], np.complex64)

    samples: NDArray[Any]
    if ci16:
        samples = np.frombuffer(made["samples"], np.int16).reshape(ports, -1, 2)
    else:
        samples = np.frombuffer(made["samples"], np.complex64).reshape(ports, -1)
    if made["clipped"]:
        message = f"{made['clipped']} of {samples.size} values clipped; raise back_off"
        warnings.warn(message, RuntimeWarning, stacklevel=2)

    pusch, pucch = _native.coding_steps(made["request"]) if bits else ([], [])
    return Slot(
        grid=grid.reshape(ports, _SYMBOLS_PER_SLOT, -1),
        samples=samples,
        rate_hz=made["rate_hz"],
        pusch=[pusch_bits(steps) for steps in pusch],
        pucch=[None if steps is None else pucch_bits(steps) for steps in pucch],
    )
