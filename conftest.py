"""Keeps every test off the network, and compares a chapter only on the data it was stored from."""

import json
import os
import tempfile
from functools import cache

import pytest

from saelib.datasets import DataError
from saelib.datasets._files import STAND_IN, offline_setting

UNCOMPARED = pytest.StashKey[set]()


def pytest_configure(config):
    try:
        data = offline_setting()
    except DataError as error:
        raise pytest.UsageError(str(error)) from None
    scratch = tempfile.TemporaryDirectory()
    config.add_cleanup(scratch.cleanup)
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the chapters' matrices are too small for more
    config.stash[UNCOMPARED] = set()
    os.environ |= {"SAELIB_DATA": data, "SAELIB_EXHIBITS": scratch.name, "TQDM_DISABLE": "1"}


@cache
def needs_real_data(path):
    return json.loads(path.read_text(encoding="utf-8"))["metadata"].get("needs_real_data", False)


def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.path.suffix != ".ipynb":
            continue
        # nbval keeps no history, without which IPython ignores a silencing semicolon.
        if item.cell.source.rstrip().endswith(";"):
            item.cell.source += "\npass"
        if os.environ["SAELIB_DATA"] == STAND_IN and needs_real_data(item.path):
            item.options["check"] = False
            config.stash[UNCOMPARED].add(item.path.relative_to(config.rootpath).as_posix())


def pytest_terminal_summary(terminalreporter, config):
    if config.stash[UNCOMPARED]:
        terminalreporter.section("stand-in data")
        terminalreporter.line("Without the real data these chapters were run but NOT compared:")
        for name in sorted(config.stash[UNCOMPARED]):
            terminalreporter.line(f"  {name}")
