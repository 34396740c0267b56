"""Keeps every test off the network, and compares a chapter only on the data it was stored from."""

import json
import os
import tempfile
from functools import cache

import joblib
import pytest

from saelib._book.schedule import expected_seconds
from saelib.datasets import DataError
from saelib.datasets._files import STAND_IN, offline_setting


def pytest_configure(config):
    try:
        data = offline_setting()
    except DataError as error:
        raise pytest.UsageError(str(error)) from None
    scratch = tempfile.TemporaryDirectory()
    config.add_cleanup(scratch.cleanup)
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the chapters' matrices are too small for more
    if hasattr(config, "workerinput"):  # under pytest -n, a study gets only its worker's cores
        share = joblib.cpu_count() // config.workerinput["workercount"]
        os.environ["LOKY_MAX_CPU_COUNT"] = str(max(share, 1))
    os.environ |= {"SAELIB_DATA": data, "SAELIB_EXHIBITS": scratch.name, "TQDM_DISABLE": "1"}


@cache
def needs_real_data(path):
    return json.loads(path.read_text(encoding="utf-8"))["metadata"].get("needs_real_data", False)


def is_uncompared(path):
    return (
        path.suffix == ".ipynb" and os.environ["SAELIB_DATA"] == STAND_IN and needs_real_data(path)
    )


def pytest_collection_modifyitems(config, items):
    if hasattr(config, "workerinput"):  # longest first, so that the workers finish together
        real = os.environ["SAELIB_DATA"] != STAND_IN
        items.sort(key=lambda item: -expected_seconds(item.path, real))
    for item in items:
        if item.path.suffix != ".ipynb":
            continue
        # nbval keeps no history, without which IPython ignores a silencing semicolon.
        if item.cell.source.rstrip().endswith(";"):
            item.cell.source += "\npass"
        if is_uncompared(item.path):
            item.options["check"] = False


def pytest_terminal_summary(terminalreporter, config):
    # From the reports, because under pytest -n this process collects nothing.
    reports = (r for outcome in ("passed", "failed") for r in terminalreporter.getreports(outcome))
    run = sorted({report.nodeid.split("::")[0] for report in reports})
    if uncompared := [name for name in run if is_uncompared(config.rootpath / name)]:
        terminalreporter.section("stand-in data")
        terminalreporter.line("Without the real data these chapters were run but NOT compared:")
        for name in uncompared:
            terminalreporter.line(f"  {name}")
