site_name: exactseg
site_description: Where a noisy series changes, and how sure you can be
site_dir: build/site
use_directory_urls: false # so that the pages open straight from the disk
exclude_docs: |
  *.py
  __pycache__/
  /run

theme:
  name: material
  font: false # the reader's own fonts, so that a page fetches nothing
  icon:
    logo: material/stairs
  features: [content.code.copy, navigation.footer, navigation.sections, toc.follow]
  palette:
    primary: blue grey

validation:
  links:
    anchors: warn
    unrecognized_links: warn

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false # reads the source, so the core need not be compiled
            extensions: [docs/reference/signatures.py]
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            line_length: 80

nav:
  - Tutorial: tutorial.md
  - How to:
      - settings.md
      - inputs.md
      - models.md
      - regression.md
      - seasons.md
      - uncertainty.md
      - command.md
      - files.md
      - streams.md
      - validation.md
      - switch-points.md
      - coming-from.md
  - Examples:
      - copy-number.md
      - eye-movement.md
      - monotone.md
  - Background:
      - method.md
      - performance.md
      - paper.md
      - trend-filter.md
      - development.md
  - Reference:
      - reference/index.md
      - reference/fitting.md
      - reference/posterior.md
      - reference/models.md
      - reference/priors.md
      - reference/draws.md
      - reference/validation.md
      - reference/stream.md
      - reference/trend-filter.md
      - reference/data-and-scores.md
