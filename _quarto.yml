project:
  type: website
  output-dir: _docs

format:
  html:
    theme: default # Most other themes fetch fonts.
    css: site.css
    toc: true
    toc-depth: 3
    lang: en

website:
  title: bsgs
  description: Density nowcasts from many indicators
  page-navigation: true
  navbar:
    background: dark
    logo-href: index.ipynb
    search: true
    left:
      - { text: Tutorials, href: tutorials/first_nowcast.ipynb }
      - { text: Reference, href: reference/index.md }
      - { text: Limits, href: limits.ipynb }
  # Each entry is a pattern, and a page stands where it is first matched. So a new notebook needs no entry of its own,
  # and naming one only moves it up.
  sidebar:
    style: docked
    collapse-level: 2
    contents:
      - index.ipynb
      - section: Tutorials
        contents:
          - tutorials/first_nowcast.ipynb
          - tutorials/your_own_data.ipynb
          - tutorials/mixed_frequencies.ipynb
          - tutorials/release_day.ipynb
          - tutorials/backtesting_and_pooling.ipynb
          - tutorials/grouped_regression.ipynb
          - tutorials/priors_and_diagnostics.ipynb
          - tutorials/*.ipynb
      - section: Before you rely on it
        contents:
          - limits.ipynb
          - differences.ipynb
          - performance.ipynb
      - section: Evidence
        contents:
          - studies/us_gdp.ipynb
          - studies/defaults.ipynb
          - studies/errors.ipynb
          - studies/simulations.ipynb
          - studies/simulations_crowded.ipynb
          - studies/theory_experiments.ipynb
      - section: Reference
        contents:
          - reference/index.md
          - reference/*.md
          - api.ipynb
      - section: How it works
        contents:
          - section: The model
            contents: [core/prior.ipynb, error_process/errors.ipynb, core/density.ipynb, core/*.ipynb]
          - section: Data
            contents: [readers/read.ipynb, data/panel.ipynb, data/transforms.ipynb, sources/vintages.ipynb, data/*.ipynb]
          - section: Designs
            contents: [features/bases.ipynb, features/midas.ipynb, features/*.ipynb]
          - section: Regression
            contents: [regression/estimator.ipynb, regression/fitted.ipynb, regression/*.ipynb]
          - section: Nowcasts and backtests
            contents:
              - forecast/nowcast.ipynb
              - models/specification.ipynb
              - forecast/news.ipynb
              - evaluation/backtest.ipynb
              - forecast/*.ipynb
          - section: Plots, reports, commands
            contents: [present/plots.ipynb, present/report.ipynb, cli/app.ipynb, present/*.ipynb]
          - section: Samplers
            contents: [mcmc/sampler_input.ipynb, mcmc/gibbs.ipynb, mcmc/collapsed.ipynb, mcmc/proposals.ipynb, mcmc/adaptation.ipynb, error_process/state.ipynb, mcmc/*.ipynb]
          - section: Code of the studies
            contents: [studies/*.ipynb]
      - "*.ipynb"
