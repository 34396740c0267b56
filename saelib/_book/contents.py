"""Which chapters a book has."""

import difflib
from collections.abc import Iterable
from pathlib import Path

import yaml
from sphinx_external_toc.parsing import MalformedError, parse_toc_yaml

from saelib._book import BookError


def pages(folder: Path) -> list[str]:
    """Every page in the table of contents, as a path from the folder with no suffix."""
    try:
        listed = parse_toc_yaml(folder / "_toc.yml")
    except (MalformedError, yaml.YAMLError) as error:
        raise BookError(f"{folder / '_toc.yml'} cannot be read: {error}") from None
    return [page.removesuffix(".ipynb").removesuffix(".md") for page in listed]


def chapters(folder: Path, wanted: Iterable[str] = ()) -> dict[str, Path]:
    """The notebooks by page: all, or those named as ``burn/model`` or ``book/burn/model.ipynb``."""
    paths = {page: folder / f"{page}.ipynb" for page in pages(folder)}
    paths = {page: path for page, path in paths.items() if path.is_file()}
    short = {page.removeprefix("book/"): page for page in paths}
    chosen = []
    for text in wanted:
        name = Path(text).as_posix().removesuffix(".ipynb").removeprefix("book/")
        if name not in short:
            near = difflib.get_close_matches(name, short, cutoff=0.5)
            hint = f"Did you mean {' or '.join(near)}?" if near else f"Try {', '.join(short)}."
            raise BookError(f"There is no chapter {text!r}. {hint}")
        chosen.append(short[name])
    return {page: paths[page] for page in chosen or paths}
