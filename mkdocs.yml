# The documentation site. `scripts/docs` builds it, and `scripts/docs serve` shows it.
site_name: dbp
strict: true
use_directory_urls: false  # so that the pages also open from the disk
watch: [README.md]
hooks: [scripts/manual/pages.py, scripts/manual/mathematics.py]

# Paths are those of the repository. Each api/MODULE.md is made from that module's docstrings.
nav:
  - Home: README.md
  - Tutorials:
      - docs/tutorials/compare.md
      - docs/tutorials/floor.md
      - docs/tutorials/distributions.md
      - docs/tutorials/capture.md
      - docs/by-hand.md
  - Codes:
      - docs/codes.md
      - docs/families.md
      - docs/polar.md
      - docs/fitting.md
      - docs/own-code.md
      - docs/files.md
      - docs/weights.md
  - Decoding:
      - docs/decoders.md
      - docs/baselines.md
      - docs/study.md
      - docs/own-decoder.md
      - docs/frames.md
      - docs/accuracy.md
  - Simulating:
      - docs/simulation.md
      - docs/channels.md
      - docs/rare.md
      - docs/clusters.md
      - docs/results-files.md
  - Publishing:
      - docs/statistics.md
      - docs/bounds.md
      - docs/plotting.md
  - Methods:
      - docs/trellis.md
      - docs/paper.md
      - docs/corrections.md
      - docs/method.md
      - docs/dense.md
  - Measurements:
      - docs/results.md
      - docs/parts.md
      - docs/zoo.md
      - docs/rare-results.md
      - docs/performance.md
      - docs/figures.md
  - Look-up:
      - docs/glossary.md
      - docs/conventions.md
      - docs/cache.md
      - docs/changelog.md
      - docs/architecture.md
  - API reference:
      - api/dbp.md
      - api/dbp.channels.md
      - api/dbp.codes.md
      - api/dbp.decoders.md
      - api/dbp.formats.md
      - api/dbp.plot.md
      - api/dbp.sim.md
      - api/dbp.sim.bounds.md
      - api/dbp.sim.statistics.md
      - api/dbp.trellis.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the pages load nothing from other sites
  features: [navigation.sections, navigation.footer, search.highlight]
extra_css: [docs/style.css]

markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [scripts/manual/docstrings.py]
            docstring_section_style: list
            docstring_options: { returns_multiple_items: false, returns_named_value: false }
            filters: ["!^_", "^__call__$"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            show_symbol_type_heading: true
