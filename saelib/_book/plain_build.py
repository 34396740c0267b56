"""Under a plain ``jupyter-book build``, preparing the chapters' run as ``saelib book`` does.

Jupyter Book then runs the chapters itself. It knows nothing of their data, and would count a
download's progress bar as a warning.
"""

import os
from typing import Any

from sphinx.application import Sphinx
from sphinx.errors import ConfigError

from saelib._book.data import choose_data, describe
from saelib._book.running import environment
from saelib.datasets import DataError


def settle_the_data(app: Sphinx, config: Any) -> None:
    """Download before any chapter starts. The kernels inherit the choice, and draw no bars."""
    if "SAELIB_EXECUTED" in os.environ or config.nb_execution_mode == "off":
        return
    try:
        data = choose_data()
    except DataError as error:
        raise ConfigError(str(error)) from None
    os.environ.update(environment(data))
    config.saelib_data = describe(data)


def report_the_data(app: Sphinx, error: Exception | None) -> None:
    if app.config.saelib_data and error is None:
        print(app.config.saelib_data)


def setup(app: Sphinx) -> None:
    # When this changes Sphinx reads every page again, so none is kept from a build on other data.
    app.add_config_value("saelib_data", "", "env")
    app.connect("config-inited", settle_the_data, priority=600)  # after a preview turns running off
    app.connect("build-finished", report_the_data)
