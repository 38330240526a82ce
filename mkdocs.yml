# Build the manual with `mkdocs build`, and open site/index.html. It needs no network.
# There is no list of pages: docs/site/hooks.py finds them, and orders them as the README does.
site_name: perishsim
strict: true
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site/hooks.py]
watch: [README.md, CONTRIBUTING.md]

not_in_nav: /repository/

validation:
  links:
    absolute_links: warn
    anchors: warn
    unrecognized_links: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, search.highlight]

extra:
  polyfills: [site/iframe-worker.js]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as a Git host makes, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            # A function may document each of the keywords that it takes as **options.
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
