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
  - pymdownx.arithmatex:
      generic: true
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
            docstring_style: numpy
            docstring_options:  # it does not see the parameters of `__new__`
              warn_missing_types: false
              warn_unknown_params: false
            inherited_members: true
            members_order: source
            filters: ["!^_"]
nav:
  - index.md
  - Plan a repeater: [planning.md, policies.md, simulation.md, sweeps.md, methods.md]
  - Write a plugin: [plugins.md, model.md, published-models.md, paper.md]
  - Draw a figure: [figures.md, gallery/README.md]
  - Analyse a chain: [analysts.md, tables.md, formats.md]
  - Inside: [performance.md, architecture.md, solvers.md, tree-engine.md, contributing.md]
