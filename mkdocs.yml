site_name: survlaws
theme: { name: readthedocs, highlightjs: false }
nav:
  - Home: index.md
  - Démarrage rapide: demarrage.md
  - Tutorial: tutorial.md
  - Your own claims file: claims.md
  - From rows to claims: matching.md
  - File formats: files.md
  - Tables and their files: tables.md
  - Conventions and formulas: methods.md
  - Estimators, pipelines and tuning: estimators.md
  - Reserves: reserves.md
  - Claims not yet known: unknown-claims.md
  - The run-off: runoff.md
  - Drift and copied labels: drift.md
  - Certification and monitoring: certification.md
  - Case study: case-study.md
  - Large data: large-data.md
  - The web app: app.md
  - Commands and settings: commands.md
  - Every setting: settings.md
  - Warnings: warnings.md
  - Upgrading: upgrading.md
  - Why the numbers are right: correctness.md
  - Speed and memory: performance.md
  - API reference: api.md
  - Glossary: glossary.md
  - Architecture: architecture.md
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
hooks: [.ci/nested.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            filters: ["!^_"]
            inherited_members: true
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            show_source: false
            heading_level: 3
