# conda supplies Python; pip installs the same pinned versions as `make` does.
name: saelib
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[book,dev]
