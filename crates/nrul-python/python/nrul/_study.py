"""How often a UE and a gNB disagree about HARQ-ACK when DCIs are lost."""

import json
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._document import Keys, Path, document


def study(
    scenario: Keys | Path | Iterable[Keys | Path] | None = None,
    *,
    drop_dci: ArrayLike | None = None,
    drop_dl_dci: float | None = None,
    drop_ul_dci: float | None = None,
    lbt_failure: float | None = None,
    trials: float | None = None,
    seed: int = 1,
    threads: int | None = None,
    config: Keys | Path | None = None,
    rules: Mapping[str, str] | None = None,
    examples: int = 1,
) -> list[dict[str, Any]]:
    """Runs each value of a rule at each loss rate: the lines of `nrul study --json`.

    An option that is None is left as the scenario has it.

    Args:
        scenario: A built-in name, a TOML file or its keys; or several. By default, all
            that are built in. Keys may have a `name` for the results.
        drop_dci: The rates at which DCIs are lost, a point for each.
        drop_dl_dci: Holds the loss of downlink assignments at this rate.
        drop_ul_dci: Holds the loss of uplink grants at this rate.
        lbt_failure: The rate at which LBT blocks a cell's slot.
        trials: Trials for each point; 100,000 by default.
        seed: Decides what is scheduled and what is lost.
        threads: By default, one for each core. The results do not depend on it.
        config: A UE in place of the scenario's, as for `plan`.
        rules: Values of rule switches. One for the rule under study keeps that value.
        examples: How many misaligned trials of each point to name.

    Raises:
        InputError: A scenario or an option is refused.
    """
    options = {
        "drop_dci": [] if drop_dci is None else _rates(drop_dci),
        "drop_dl_dci": drop_dl_dci,
        "drop_ul_dci": drop_ul_dci,
        "lbt_failure": lbt_failure,
        "trials": trials,
        "seed": seed,
        "threads": threads,
        "config": None if config is None else document("config", config),
        "rules": list((rules or {}).items()),
        "examples": examples,
    }
    return [json.loads(line) for line in _native.study(_documents(scenario), options)]


def scenarios() -> list[dict[str, str]]:
    """The built-in scenarios, each with its name, rule and title."""
    return [
        {"scenario": name, "rule": rule, "title": title}
        for name, rule, title in _native.scenario_list()
    ]


def _rates(given: ArrayLike) -> list[float]:
    rates = [float(rate) for rate in np.ravel(given)]
    if not rates:
        raise _native.InputError("drop_dci is empty: give a rate, or None")
    return rates


def _documents(
    given: Keys | Path | Iterable[Keys | Path] | None,
) -> list[_native.Document]:
    if given is None:
        return []
    several = [given] if isinstance(given, str | PathLike | Mapping) else list(given)
    if not several:
        raise _native.InputError("scenario is empty: give one, or None for all")
    return [_scenario(each) for each in several]


def _scenario(given: Keys | Path) -> _native.Document:
    if not isinstance(given, Mapping):
        return document("scenario", given)
    keys = dict(given)
    return document(str(keys.pop("name", "scenario")), keys)
