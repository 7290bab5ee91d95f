site_name: stskernels
use_directory_urls: false
exclude_docs: _tools/
hooks: [docs/_tools/site_hooks.py]
watch: [README.md, stskernels]
extra_css: [style.css]

theme:
  name: material
  font: false
  palette: {primary: blue grey}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/_tools/docstrings.py]
            docstring_style: numpy
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list
            group_by_category: false
            members_order: source
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_toc_entry: false
            show_source: false
            heading_level: 2

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - guides/simpy.md
      - guides/live-run.md
      - guides/cluster.md
      - guides/mcmc.md
      - guides/molecular-dynamics.md
      - guides/free-energy.md
      - guides/transport.md
      - guides/critical-values.md
  - Topics:
      - study.md
      - summary.md
      - files.md
      - large-traces.md
      - run-control.md
      - beyond-the-mean.md
      - curves.md
      - selection.md
      - methods.md
  - Reference:
      - reference/python.md
      - reference/command.md
      - reference/file-formats.md
      - reference/accumulator.md
      - reference/kernels.md
      - reference/models.md
      - tables/critical-values.md
  - Evidence:
      - The default method: evidence/auto.md
      - evidence/choosing.md
      - evidence/runs.md
      - evidence/live.md
      - Other statistics: evidence/beyond-the-mean.md
      - evidence/variance-constant.md
      - evidence/selection.md
      - evidence/study.md
      - evidence/papers.md
      - evidence/orders.md
      - evidence/performance.md
  - Architecture: architecture.md
