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
            docstring_style: numpy
            docstring_options:  # it does not see the parameters of `__new__`
              warn_missing_types: false
              warn_unknown_params: false
            inherited_members: true
            members_order: source
            filters: ["!^_"]
nav:
  - index.md
  - Guides:
      [tutorial.md, designing.md, simulation.md, sweeps.md, plugins.md, analysts.md, figures.md,
       gallery/README.md, methods.md, published-models.md, paper.md]
  - Reference:
      [glossary.md, model.md, hooks.md, tables.md, formats.md, commands.md, api.md,
       limits.md, performance.md]
  - Inside: [architecture.md, solvers.md, tree-engine.md, long-cutoffs.md, contributing.md]
