site_name: survlaws
theme: { name: readthedocs, highlightjs: false }
nav:
  - Home: index.md
  - Tutorials:
      - Tutorial: tutorial.md
      - A reserve worked by hand: by-hand.md
      - Démarrage rapide: demarrage.md
      - Une provision calculée à la main: calcul-a-la-main.md
      - Case study: case-study.md
  - Guides:
      - Your own claims file: claims.md
      - From rows to claims: matching.md
      - Tables and their files: tables.md
      - Estimators, pipelines and tuning: estimators.md
      - Certification and monitoring: certification.md
      - Drift and copied labels: drift.md
      - Reserves: reserves.md
      - Claims not yet known: unknown-claims.md
      - The run-off: runoff.md
      - Warnings: warnings.md
      - Large data: large-data.md
      - The web app: app.md
      - Upgrading: upgrading.md
  - Reference:
      - Commands and settings: commands.md
      - Every setting: settings.md
      - Every warning: warning-codes.md
      - File formats: files.md
      - Conventions and formulas: methods.md
      - Why the numbers are right: correctness.md
      - Speed and memory: performance.md
      - API reference: api.md
      - Glossary: glossary.md
  - For developers:
      - Architecture: architecture.md
      - From formula to function to test: formulas.md
      - Adding a role, a setting or an estimator: extending.md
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
