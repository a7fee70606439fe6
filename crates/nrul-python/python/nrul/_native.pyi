from os import PathLike
from typing import Any, TypedDict, final, type_check_only

__all__ = [
    "VERSION",
    "Document",
    "InputError",
    "coding_steps",
    "config_names",
    "generate",
    "plan",
    "rule_switches",
    "scenario_list",
    "study",
]

VERSION: str

class InputError(ValueError): ...

@final
class Document:
    @staticmethod
    def at(path: str | PathLike[str]) -> Document: ...
    @staticmethod
    def of(name: str, text: str) -> Document: ...

@type_check_only
class Generated(TypedDict):
    request: str
    ports: int
    rate_hz: int
    grid: bytearray
    samples: bytearray
    clipped: int

@type_check_only
class UlSch(TypedDict):
    tbs: int
    base_graph: int
    lifting_size: int
    with_crc: bytearray
    code_blocks: list[bytearray]
    encoded: list[bytearray]
    selected: list[bytearray]
    interleaved: list[bytearray]

@type_check_only
class Pusch(TypedDict):
    ul_sch: UlSch | None
    uci: list[bytearray]
    multiplexed: bytearray
    scrambled: bytearray

@type_check_only
class Pucch(TypedDict):
    payloads: list[bytearray]
    coded: list[bytearray]
    multiplexed: bytearray
    scrambled: bytearray

def generate(
    request: Document, back_off: float | None, window: int, ci16: bool
) -> Generated: ...
def coding_steps(request: str) -> tuple[list[Pusch], list[Pucch | None]]: ...
def plan(
    config: Document, events: Document, rules: list[str], until: int | None, trace: bool
) -> bytes: ...
def study(documents: list[Document], options: dict[str, Any]) -> list[str]: ...
def config_names() -> list[str]: ...
def rule_switches() -> list[tuple[str, list[str]]]: ...
def scenario_list() -> list[tuple[str, str, str]]: ...
