# Tests every push and pull request. To publish, set the repository's Pages source to
# "GitHub Actions", then run this workflow by hand with "publish" ticked.
name: Book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
    inputs:
      publish:
        description: Publish to GitHub Pages
        type: boolean
        default: false

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest  # it comes with Chromium
    timeout-minutes: 90
    env:
      # With a folder named, missing data is an error, so stand-ins are never published.
      SAELIB_DATA: ${{ github.workspace }}/../saelib-data
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - run: make lint
      - run: .venv/bin/saelib data "$SAELIB_DATA"
      - run: make book
      - run: make test
        env:
          SAELIB_SITE: _build/html
      - run: make test-wheel
      - if: inputs.publish
        uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  publish:
    if: inputs.publish
    needs: test
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
