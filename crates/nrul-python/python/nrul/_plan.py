"""DCIs and other events in, uplink decisions out."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from . import _native
from ._document import Keys, Path, document, lines


def plan(
    config: Keys | Path,
    events: Iterable[Keys] | Path,
    *,
    rules: Mapping[str, str] | None = None,
    until: int | None = None,
    trace: bool = False,
) -> list[dict[str, Any]]:
    """Decides what a UE sends, without samples: the lines of `nrul plan --json`.

    Args:
        config: A built-in name, a file, the keys of a TOML file, or a UE description.
        events: The keys of each event, in time order, or a file of JSON Lines.
        rules: Values of rule switches, over the configuration's.
        until: The last PCell uplink slot to decide. By default it is the last that an
            event names or asks for.
        trace: Gives the lines of `--trace` instead: the events too, and the resource
            elements of each decision.

    Raises:
        InputError: The configuration, an event or an option is refused.
    """
    switches = [f"{name}={value}" for name, value in (rules or {}).items()]
    ue = document("config", config)
    text = _native.plan(ue, lines("events", events), switches, until, trace)
    return [json.loads(line) for line in text.splitlines()]


def configs() -> list[str]:
    """The names of the built-in configurations."""
    return _native.config_names()


def rule_switches() -> dict[str, list[str]]:
    """The values of each rule switch. The first is the published behaviour."""
    return dict(_native.rule_switches())
