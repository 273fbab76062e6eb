# The manual as a site. `make docs` builds it, and docs/development.md says how it is put together.
site_name: Candlewick
site_description: Bayesian Type Ia supernova cosmology, from light curves to dark energy
site_dir: build/site
use_directory_urls: false  # so that it can be read from a folder
strict: true
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
exclude_docs: __pycache__/
extra:
  made: build/manual  # the executed tutorials and the gallery's run
  generator: false

nav:
  - Home: index.md
  - Getting started: getting_started.md
  - Tutorials:
      - Your own catalogue: tutorials/catalogue.md
      - An analysis for a paper: tutorials/dark_energy.md
      - From light curves: tutorials/light_curves.md
      - Near-infrared distances: tutorials/near_infrared.md
      - On the command line: own_catalogue.md
  - Gallery: gallery.md
  - Data:
      - Tables and public data: data.md
      - Light-curve files: light_curves.md
      - Near-infrared data: nir_data.md
  - Models:
      - Choosing a model: choosing.md
      - SALT light-curve fits: salt.md
      - UNITY with dust: unity_dust.md
      - UNITY (2015): unity.md
      - The classic fits: classic.md
      - Contamination (BEAMS): beams.md
      - Near-infrared distances: nir.md
      - BayeSN: bayesn.md
  - Analyses:
      - Cosmologies, priors and blinding: cosmology.md
      - Systematic errors: systematics.md
      - Photometric redshifts: redshifts.md
      - Peculiar velocities: velocities.md
      - Dark energy and H0: dark_energy.md
      - Offsets, covariates and drift: questions.md
      - Variants, ensembles and simulations: variants.md
      - Validation: validation.md
      - Simulating a survey: simulations.md
      - Selection by reweighting: selection.md
      - Sampling and convergence: inference.md
  - Reference:
      - Python: python.md
      - API reference: api.md
      - Config and commands: config.md
      - Outputs: outputs.md
      - Re-runs and clusters: clusters.md
      - Glossary: glossary.md
      - Upgrading: changelog.md
  - Evidence:
      - Results: results.md
      - How Candlewick is checked: reproduction.md
  - Development: development.md

theme:
  name: material
  font: false  # the site asks no other host for anything
  icon: {logo: material/candle}
  palette: {primary: blue grey, accent: deep orange}
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [site.css]

markdown_extensions:
  - attr_list
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as a forge does

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [workflow]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false

hooks:
  - tools/manual/tutorial_pages.py
  - tools/manual/gallery_page.py
  - tools/manual/repository_links.py
  - tools/manual/formulas.py
