site_name: flexplugin
site_description: Production-cost simulation of flexibility products for PyPSA
use_directory_urls: false  # so that the pages also open from a disk
exclude_docs: /hooks/

theme:
  name: material
  font: false  # the site loads nothing from the network
  icon:
    logo: material/transmission-tower
  features: [content.code.copy, navigation.footer, navigation.top, toc.follow]
extra_css: [site.css]

hooks:
  - docs/hooks/notebooks.py
  - docs/hooks/api.py
  - docs/hooks/repository.py
  - docs/hooks/navigation.py

extra:
  generator: false
  # A page that is not named here comes last in its section. A name without a page is passed over.
  reading_order:
    - Tutorial: tutorial
      pages: [first-study, own-network]
    - How-to guides: how-to
      pages: [own-data, checking, running, cases, report, estimate, sweeps, export, extending]
    - Explanation: explanation
      pages: [simulation, operation, products, settlement, forecasts, days, estimate, ancillary,
              deliverability, scarcity, security, participants, hedges, der, designs, procurement,
              model, solving, architecture]
    - Reference: reference
      pages: [glossary, study, command, api, networks, data, fleet, systems, results, audit,
              settlement, stages, pypsa, formulation]
    - Measurements: measurements
      pages: [comparison, coverage, validation, performance, studies, participants]

validation:
  absolute_links: warn
  anchors: warn
  unrecognized_links: warn

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that a repository browser gives.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
