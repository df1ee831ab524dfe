site_name: duopoly-env
strict: true  # a broken link fails the build
validation: { omitted_files: warn, unrecognized_links: warn, absolute_links: warn, anchors: warn }
use_directory_urls: false  # so that the site opens from the disk
theme: readthedocs
hooks: [docs/site_pages.py]
exclude_docs: /site_pages.py
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options: { show_source: false, show_root_toc_entry: false, show_bases: false, heading_level: 4,
                     docstring_options: { warn_unknown_params: false, warn_missing_types: false } }
nav:
  - index.md
  - tutorial.md
  - Playing: [environments.md, agents.md, stable-baselines3.md, markets.md]
  - Measuring: [scores.md, tables.md, tournaments.md, teaching.md, clusters.md]
  - Learning: [training.md, results.md, collusion.md]
  - Your own data: [sales-logs.md]
  - Background: [model.md, equilibrium.md, performance.md]
  - Reference: [api.md, glossary.md, architecture.md]
