project:
  type: website
  output-dir: _docs
  resources: [studies/results/*.csv]

format:
  html:
    theme: default # Most other themes fetch fonts.
    html-math-method: mathml # Browsers draw it with nothing to fetch.
    css: assets/site.css
    include-after-body: assets/site.inc
    toc: true
    toc-depth: 3
    lang: en
    grid: { sidebar-width: 270px, body-width: 1000px, margin-width: 200px }

bibliography: references.bib
link-citations: true

website:
  title: bsgs
  description: Density nowcasts from many indicators
  page-navigation: true
  navbar:
    background: dark
    search: true
    left:
      - { text: Tutorials, href: tutorials/first_nowcast.ipynb }
      - { text: The method, href: core/prior.ipynb }
      - { text: Evidence, href: studies/us_gdp.ipynb }
      - { text: Reference, href: reference/index.md }
      - { text: Internals, href: reference/internals.md }
      - { text: Limits, href: limits.ipynb }

metadata-files: [sidebar.yml] # `make docs` writes it from manual/contents.yml.
