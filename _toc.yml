format: jb-book
root: book/index
parts:
  - caption: Foundations
    numbered: 1
    chapters:
      - file: book/foundations/direct
      - file: book/foundations/fay-herriot
  - caption: The flexible Fay-Herriot model
    numbered: 1
    chapters:
      - file: book/flexible/model
      - file: book/flexible/results
  - caption: The nonlinear Fay-Herriot model
    numbered: 1
    chapters:
      - file: book/nonlinear/model
      - file: book/nonlinear/simulation
      - file: book/nonlinear/application
  - caption: Unit-level models
    numbered: 1
    chapters:
      - file: book/unit-level/nested-error
      - file: book/unit-level/mrp
      - file: book/unit-level/weights
      - file: book/unit-level/pseudo-likelihood
      - file: book/unit-level/weight-curves
      - file: book/unit-level/sample-distribution
      - file: book/unit-level/binary
      - file: book/unit-level/models
      - file: book/unit-level/simulation
      - file: book/unit-level/application
      - file: book/unit-level/methods
  - caption: Learning from free text
    numbered: 1
    chapters:
      - file: book/burn/model
      - file: book/burn/simulation
      - file: book/burn/application
  - caption: Beyond the papers
    numbered: 1
    chapters:
      - file: book/beyond/spatial
      - file: book/beyond/intervals
      - file: book/beyond/publishing
      - file: book/beyond/own-data
  - caption: Reference
    chapters:
      - file: book/reference/scoreboard
      - file: book/reference/errata
      - file: book/reference/speed
      - file: book/reference/data
      - file: book/reference/notation
      - file: book/reference/glossary
      - file: book/reference/instructors
      - file: book/reference/commands
      - file: book/reference/input
      - file: book/reference/api
      - file: book/reference/bibliography
