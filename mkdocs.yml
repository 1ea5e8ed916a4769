site_name: pm-scheduling
site_dir: out/site
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Start: index.md
  - tutorial.md
  - model.md
  - algorithms.md
  - operators.md
  - variants.md
  - studies.md
  - failures.md
  - formats.md
  - benchmarks.md
  - reference.md
  - glossary.md
  - changes.md
  - architecture.md
