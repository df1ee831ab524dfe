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
  - agents.md
  - Your own algorithm: [environments.md, own-algorithm.md, scenarios.md, stable-baselines3.md, scores.md, benchmark.md]
  - The built-in learners: [training.md, model-based.md, results.md]
  - Studying collusion: [collusion.md, equilibrium.md]
  - Tournaments and teaching: [tournaments.md, teaching.md]
  - Setting real prices: [sales-logs.md, log-reference.md, markets.md, tables.md]
  - Reference: [model.md, performance.md, clusters.md, glossary.md, upgrading.md, api.md, architecture.md]
