# `make docs` builds the manual into site/.
site_name: simstudy
site_description: Simulation studies of survival methods, from one YAML file.
use_directory_urls: false
strict: true
exclude_docs: |
  /site/*.py
  __pycache__/

theme:
  name: material
  font: false
  palette: {primary: blue grey}
  features: [navigation.sections, navigation.footer, search.highlight, content.code.copy]
extra_css: [site/manual.css]

hooks: [docs/site/hooks.py]
plugins:
  - search:
      separator: '[\s\-_.,:()/]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            line_length: 88
            members_order: source
            filters: ["!^_"]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}

validation:
  links: {anchors: warn, unrecognized_links: warn}
  nav: {omitted_files: warn}
