# conda-forge supplies Python and the compiled libraries, and pip adds the rest. pip is not given
# constraints.txt, because it would replace conda's builds with wheels of the pinned versions.
name: saelib
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - charset-normalizer>=3.3
  - geopandas>=1.0
  - ipykernel
  - jsonschema
  - markupsafe
  - matplotlib-base>=3.9
  - numpy>=2.0
  - pandas>=2.2
  - polyagamma>=2.0
  - pyarrow>=15
  - python-calamine>=0.4
  - pyyaml
  - scikit-learn>=1.5
  - scipy>=1.15
  - sqlalchemy
  - wrapt
  - pip
  - pip:
      - --editable .[book,dev]
