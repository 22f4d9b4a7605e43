"""`make verify`: each check names its stored result, and the report says what none could reach."""

import os

import pytest
from pages import stored_names

from cardiac.book.results import obtainable

CHECKED = pytest.StashKey[set]()
# Results with no entry that costs less than the whole.
UNCHECKED = {
    "timing/commands": "it holds only times and memory",
    "uncertainty/one-protocol": "it keeps only totals over its hundred tissues",
}
NEVER = [
    "times and memory, which belong to a machine",
    "the end point of each single start: only the minima that they form are evaluated",
    "the fits of the sheep's trials, which keep their scores but not their parameters",
]


@pytest.hookimpl(tryfirst=True)  # before -m deselects any
def pytest_collection_modifyitems(config, items):
    marks = [item.get_closest_marker("stored") for item in items]
    config.stash[CHECKED] = {mark.args[0] for mark in marks if mark}
    for item, mark in zip(items, marks, strict=True):
        if mark:
            item.user_properties.append(("check", ": ".join(mark.args)))


@pytest.fixture
def without_a_check(pytestconfig):
    return sorted(set(stored_names()) - pytestconfig.stash[CHECKED] - UNCHECKED.keys())


@pytest.fixture
def say(request, record_property):
    """Skips a check that lacks its data, except in CI, and adds to the line that reports one."""
    for name in request.node.get_closest_marker("stored").kwargs.get("needs", ()):
        if not obtainable(name):
            give_up = pytest.fail if os.environ.get("CI") else pytest.skip
            give_up(f"{name} is not at hand")
    return lambda text: record_property("found", text)


def _lines(reports):
    lines = []
    for report in reports:
        words = [text for _, text in report.user_properties]
        if report.skipped:
            words.append(report.longrepr[-1].removeprefix("Skipped: "))
        if words:
            lines.append(f"{words[0]}: {'; '.join(words[1:])}".removesuffix(": "))
    return sorted(lines)


def pytest_terminal_summary(terminalreporter, config):
    stats = terminalreporter.stats
    unchecked = _lines(stats.get("skipped", []))
    unchecked += [f"{result}: {reason}" for result, reason in UNCHECKED.items()]
    if config.option.markexpr or config.option.keyword:
        unchecked.append("whatever was not selected: plain `make verify` checks that too")
    sections = {
        "confirmed": _lines(stats.get("passed", [])),
        "not checked": unchecked + NEVER,
        "not confirmed": _lines(stats.get("failed", [])),
    }
    for title, lines in sections.items():
        if lines:
            terminalreporter.section(title)
            terminalreporter.line("\n".join(lines))
