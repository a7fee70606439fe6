"""Decisions and studies, as plain objects."""

import json
import re
import runpy
import signal
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from conftest import ROOT, Command

import nrul

EVENTS = [
    {
        "event": "dci",
        "slot": slot,
        "search_space": 2,
        "format": "1_1",
        "fields": {
            "fdra": 459,
            "harq": slot,
            "counter_dai": slot,
            "harq_timing": 3 - slot,
        },
        "ack": ["0" if slot == 1 else "1"],
    }
    for slot in range(3)
]


def json_lines(text: str) -> list[Any]:
    return [json.loads(line) for line in text.splitlines()]


def test_plan_equals_the_command(command: Command) -> None:
    Path("events").write_text("\n".join(map(json.dumps, EVENTS)))
    printed = command("plan", "--config=n78-20mhz", "events", "--json", "--trace=trace")

    decisions = nrul.plan("n78-20mhz", iter(EVENTS))
    assert [(each["slot"], each["harq_ack"]) for each in decisions] == [(7, "101")]
    assert decisions == json_lines(printed.stdout)
    assert nrul.plan("n78-20mhz", EVENTS, until=6) == []

    trace = nrul.plan("n78-20mhz", Path("events"), trace=True)
    assert trace == json_lines(Path("trace").read_text())


def test_a_configuration_may_be_toml_keys_or_a_description() -> None:
    event = {
        "event": "dci",
        "slot": 0,
        "search_space": 1,
        "format": "1_0",
        "fields": {"harq_timing": 3},
    }
    fallback = nrul.plan({"band": 3, "harq": {"k1": [4]}}, [event])
    assert [each["scs_khz"] for each in fallback] == [15]

    stored = ROOT / "crates/nrul-cli/tests/it/released/ue.json"
    assert nrul.plan(json.loads(stored.read_text()), [event]) == nrul.plan(
        stored, [event]
    )


def test_plan_refuses_in_the_words_of_the_command(command: Command) -> None:
    events = [*EVENTS, {"event": "sr", "slot": 9, "idd": 1}]
    Path("events").write_text("\n".join(map(json.dumps, events)))
    for config in ["n78-20mhz", "n78-20"]:
        with pytest.raises(nrul.InputError) as refusal:
            nrul.plan(config, events)
        printed = command("plan", "--config", config, "events")
        assert printed.stderr.splitlines()[-1] == f"error: {refusal.value}"


def test_study_equals_the_command(command: Command) -> None:
    flags = ["--drop-dci=0.1,0.2", "--trials=2e3", "--seed=5", "--drop-ul-dci=0"]
    printed = command("study", "--scenario=no-pucch", "--json", *flags)

    rates = np.array([0.1, 0.2])
    results = nrul.study("no-pucch", drop_dci=rates, trials=2e3, seed=5, drop_ul_dci=0)
    assert [each["value"] for each in results] == ["option2", "option1"] * 2
    assert results == json_lines(printed.stdout)
    assert nrul.scenarios() == json_lines(command("study", "--list", "--json").stdout)


def test_a_scenario_may_be_keys() -> None:
    rule = "ul-dai-exclusion"
    scenario = {
        "name": "mine",
        "rule": rule,
        "assignment": [{"slots": [0, 1], "feedback": 4}],
        "ue": {"band": 3, "harq": {"k1": [3, 4]}},
    }
    results = nrul.study(scenario, drop_dci=1, trials=10)
    assert [each["value"] for each in results] == nrul.rule_switches()[rule]
    assert {(each["scenario"], each["rate"]) for each in results} == {("mine", 1)}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: nrul.plan({"band": 3, "pci": 2000}, []), "^config: pci: "),
        (lambda: nrul.plan({"band": None}, []), "^config: .*None"),
        (lambda: nrul.plan("n3-10mhz", [], rules={"x": "y"}), "no rule named"),
        (lambda: nrul.plan("n3-10mhz", [], until=-1), "until: -1 is out of range"),
        (lambda: nrul.study("cbg", drop_dci=2), "drop_dci: 2.0 is not a probability"),
        (lambda: nrul.study("cbg", drop_dci=[]), "drop_dci is empty"),
        (lambda: nrul.study("cbg", trials=0.5), "trials: use a whole number"),
        (lambda: nrul.study("cbg", threads=0), "threads: 0 is out of range"),
        (lambda: nrul.study(["cbg", "cbg"]), "two scenarios are named"),
        (lambda: nrul.study("cgb"), "no such scenario"),
        (lambda: nrul.study({"rules": 1}), "^scenario: unknown field"),
    ],
)
def test_refusals(call: Callable[[], object], words: str) -> None:
    with pytest.raises(nrul.InputError, match=words):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: nrul.study("cbg", trials=1e12, threads=2),
        lambda: nrul.plan(
            "n78-20mhz",
            [{"event": "csi", "slot": 0, "report": 0, "part1": "1011001"}],
            until=10**9,
        ),
    ],
)
def test_ctrl_c_ends_a_long_call(call: Callable[[], object]) -> None:
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.1)
    try:
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def test_the_manual_runs(tmp_path: Path) -> None:
    manual = (ROOT / "docs/python.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    assert examples
    (tmp_path / "manual.py").write_text("\n".join(examples))
    runpy.run_path(str(tmp_path / "manual.py"))
