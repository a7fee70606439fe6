"""The uplink Layer 1 of a 5G NR UE.

`generate`, `plan` and `study` are the commands of those names, on dicts and numpy arrays.
What a command refuses raises `InputError` with the same words.
"""

from ._bits import FILLER, PucchBits, PuschBits, UlSchBits, X, Y
from ._generate import Slot, generate
from ._native import VERSION as __version__
from ._native import InputError
from ._plan import configs, plan, rule_switches
from ._study import scenarios, study

__all__ = [
    "FILLER",
    "InputError",
    "PucchBits",
    "PuschBits",
    "Slot",
    "UlSchBits",
    "X",
    "Y",
    "__version__",
    "configs",
    "generate",
    "plan",
    "rule_switches",
    "scenarios",
    "study",
]
