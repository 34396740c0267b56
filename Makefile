PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: book preview test lint refresh clean

book: $(READY)  ## Run every chapter and build the site
	$(BIN)/python tools/book.py build

preview: $(READY)  ## Build the site from the stored outputs, running nothing
	$(BIN)/python tools/book.py preview

test: $(READY)  ## Unit tests, doctests, and every chapter against its stored outputs
	$(BIN)/python -m pytest

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

refresh: $(READY)  ## Rewrite the stored outputs, of all chapters or of CHAPTERS="book/..."
	$(BIN)/python tools/book.py refresh $(CHAPTERS)

clean:
	rm -rf _build

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[book,dev]"
	touch $@
