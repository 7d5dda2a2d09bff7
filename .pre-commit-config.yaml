# These use the project's own .venv, so that their versions are those of constraints.txt and of CI.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: reference
        name: the generated reference
        entry: .venv/bin/python -m docs.tools.reference
        language: system
        files: ^(morrow|data|forecasting|optimization|evaluation|flows|docs/tools)/.*\.py$
        pass_filenames: false
