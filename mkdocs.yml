site_name: Morrow
site_description: Calibrated forecasts, robust schedules and honest back-tests for multi-energy sites
site_dir: build/site
use_directory_urls: false  # so that the built pages also open from a folder
strict: true
exclude_docs: |
  tools/
  __pycache__/
  *.py

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # so that a reader's browser asks no third party
  icon:
    logo: material/weather-sunset-up
  palette:
    primary: blue grey
    accent: amber
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - search.highlight

extra_css:
  - manual.css

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true

nav:
  - Start:
      - index.md
      - comparison.md
      - glossary.md
  - Tutorials:
      - tutorials/exports-to-verdict.md
      - tutorials/a-night.md
      - tutorials/shadow-to-control.md
  - Recipes:
      - recipes/home.md
      - recipes/depot.md
      - recipes/bidding.md
      - recipes/own-model.md
      - components.md
      - tariffs.md
      - sizing.md
      - operations.md
      - recipes/container.md
  - Explanations:
      - explanations/choosing-a-method.md
      - explanations/intervals.md
      - explanations/interval-scheduling.md
      - explanations/aaro.md
      - explanations/predictive-control.md
      - explanations/papers.md
      - Measured results:
          - results.md
          - forecasting-results.md
          - homes.md
          - studies.md
          - public-data.md
      - architecture.md
  - Reference:
      - reference/commands.md
      - reference/site-keys.md
      - reference/api.md
      - In detail:
          - commands.md
          - site-file.md
          - python-api.md
          - data-formats.md
          - data-quality.md
          - feeds.md
          - forecasting.md
          - forecasting-methods.md
          - methods.md
          - control.md
          - backtesting.md
          - live.md
          - reports.md
