site_name: molconf
site_description: Molecular structures from distances
strict: true
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
theme:
  name: material
  font: false
nav:
  - index.md
  - tutorial.md
  - recipes.md
  - coming-from.md
  - Reference:
      - commands.md
      - formats.md
      - Codes: codes.md
      - python.md
      - api.md
  - Methods:
      - solvers.md
      - methods.md
      - trust.md
      - benchmarks.md
      - references.md
  - architecture.md
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
extra_javascript:
  - https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-mml-chtml.js
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: false
            show_signature: false
            heading_level: 3
            filters: ["!^_"]
            docstring_options:
              warnings: false
