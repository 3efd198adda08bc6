site_name: markovq
docs_dir: docs
site_dir: site
use_directory_urls: false
strict: true
theme:
  name: readthedocs
  highlightjs: false
hooks: [docs/.site.py]
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            separate_signature: false
            members_order: source
            filters: ["!^_"]
nav:
  - index.md
  - Guides: [plugins.md, figures.md, gallery/README.md, analysts.md, designing.md, sweeps.md, paper.md, methods.md]
  - Reference: [model.md, hooks.md, chains.md, formats.md, commands.md, api.md, limits.md, performance.md]
  - Inside: [solvers.md, tree-engine.md, architecture.md, contributing.md]
