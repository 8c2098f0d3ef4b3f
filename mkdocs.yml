site_name: campusscreen
strict: true
use_directory_urls: false  # so that the site also opens from a folder
hooks: [docs/site_hooks.py]
watch: [README.md, campusscreen]

theme:
  name: mkdocs
  highlightjs: false  # which would be fetched from elsewhere
  navigation_depth: 3

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 2
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            separate_signature: true
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false, returns_multiple_items: false }

not_in_nav: |
  /benchmarks/
  /results/*/

nav:
  - Overview: README.md
  - Using it:
      - docs/commands.md
      - docs/campuses.md
      - docs/study-file.md
      - docs/data-files.md
      - docs/line-lists.md
      - docs/forecasts.md
      - docs/scenarios-and-plans.md
      - docs/diseases.md
  - For modellers:
      - docs/modelling.md
      - docs/your-own-disease.md
      - docs/method.md
      - docs/clusters.md
      - docs/api.md
  - Notebooks:
      - notebooks/fit-your-own-data.md
      - notebooks/predictive-plots-with-arviz.md
      - notebooks/counterfactual-study.md
      - notebooks/a-study-of-two-terms.md
  - Companion models:
      - docs/models/README.md
      - docs/models/renewal.md
      - docs/models/continuous.md
      - docs/models/dormitory.md
      - docs/models/pooled.md
  - The project:
      - docs/accuracy.md
      - docs/performance.md
      - results/README.md
      - docs/architecture.md
      - CHANGELOG.md
