site_name: kfbench
site_description: Estimate the eigenvalue distribution of a graph's Laplacian, and benchmark the methods
strict: true
use_directory_urls: false  # The site then opens from the disk, with no server.
hooks: [docs/site_hook.py]

theme:
  name: readthedocs
  highlightjs: false  # Pygments colours the code, with no request to another host.
extra_css: [site.css]

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.escapeall
  - toc: { toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

validation:
  anchors: warn
  unrecognized_links: warn
  omitted_files: warn

nav:
  - Overview: README.md
  - Tasks:
      - docs/running.md
      - docs/extending.md
      - docs/families.md
      - docs/library.md
      - docs/choosing.md
      - docs/analysis.md
      - docs/matrices.md
  - Findings:
      - docs/reproduction.md
      - docs/rankings.md
      - docs/networks.md
      - docs/performance.md
      - Explore the published runs: docs/explore.md
  - Reference:
      - Python interface: docs/api.md
      - docs/benchmark.md
      - docs/methods.md
      - docs/intervals.md
      - docs/inputs.md
      - docs/results.md
      - docs/glossary.md
  - Development:
      - CONTRIBUTING.md
      - docs/architecture.md

not_in_nav: /figures/
