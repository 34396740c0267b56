"""The hardware and the versions that a run used."""

import os
import platform
import re
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_PACKAGES = "saelib numpy scipy pandas samplics svy statsmodels pymc nutpie numba numpyro jax"


def processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


def describe() -> str:
    hardware = [processor(), f"one of {os.cpu_count()} cores"]
    with suppress(AttributeError, ValueError, OSError):  # not every system tells
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        hardware += [f"{memory / 2**30:.0f} GB", f"load {os.getloadavg()[0]:.1f} at the start"]
    versions = [f"Python {platform.python_version()}"]
    for package in _PACKAGES.split():
        with suppress(PackageNotFoundError):
            versions.append(f"{package} {version(package)}")
    return f"{platform.system()}, {', '.join(hardware)}.\n{', '.join(versions)}."
