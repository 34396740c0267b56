"""Puts the book's settings in a wheel, beside its chapters, but not in an editable install."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Settings(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            for name in ("_config.yml", "_toc.yml"):
                build_data["force_include"][name] = f"saelib/_book/source/{name}"
