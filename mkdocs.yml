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
  features: [content.code.copy, navigation.footer, navigation.sections, toc.follow, toc.integrate]
  palette:
    primary: blue grey
extra_css: [style.css]

validation:
  links:
    anchors: warn
    unrecognized_links: warn

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight: { pygments_lang_class: true }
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
            docstring_options: { returns_multiple_items: false, returns_named_value: false }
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
  - Start:
      - Welcome: index.md
      - tutorial.md
      - which-model.md
      - gallery.md
  - How to:
      - spreadsheet.md
      - counts.md
      - seasons.md
      - Fit trends and regressions: regression.md
      - many-series.md
      - Follow a live series: streams.md
      - Let it choose the model: auto.md
      - Choose settings: settings.md
      - Report the uncertainty: uncertainty.md
      - validation.md
      - Check a switch point: switch-points.md
      - coming-from.md
  - Worked examples:
      - copy-number.md
      - eye-movement.md
      - monotone.md
  - Look up:
      - glossary.md
      - models.md
      - inputs.md
      - command.md
      - files.md
      - file-problems.md
      - references.md
  - Background:
      - method.md
      - performance.md
      - season-method.md
      - paper.md
      - The paper, on finding changes: paper-changes.md
      - trend-filter.md
      - sampler.md
      - verdicts.md
      - development.md
  - API reference:
      - Overview: reference/index.md
      - reference/fitting.md
      - reference/posterior.md
      - reference/models.md
      - reference/priors.md
      - reference/draws.md
      - reference/validation.md
      - reference/stream.md
      - reference/trend-filter.md
      - reference/data-and-scores.md
