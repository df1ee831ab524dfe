site_name: duopoly-env
strict: true  # a broken link fails the build
validation: { omitted_files: warn, unrecognized_links: warn, absolute_links: warn, anchors: warn }
use_directory_urls: false  # so that the site opens from the disk
theme: { name: material, font: false, features: [navigation.sections, content.code.copy] }
hooks: [docs/site_pages.py]
exclude_docs: /site_pages.py
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options: { show_source: false, show_root_heading: true, show_bases: false, heading_level: 3 }
nav:
  - index.md
  - tutorial.md
  - Playing: [environments.md, agents.md, stable-baselines3.md, markets.md]
  - Measuring: [scores.md, tables.md, tournaments.md, teaching.md, clusters.md]
  - Learning: [training.md, results.md, collusion.md]
  - Your own data: [sales-logs.md]
  - Background: [model.md, equilibrium.md, performance.md]
  - Reference: [api.md, glossary.md, architecture.md]
