title: Small Area Estimation
author: The saelib contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "_build", "**/.ipynb_checkpoints"]
bibtex_bibfiles: [book/reference/references.bib]

execute:
  execute_notebooks: force
  timeout: 1800
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  home_page_in_navbar: true

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_exercise
    - sphinx-mathjax-offline
    - saelib._book.markup
  config:
    autodoc_typehints: none
    bibtex_reference_style: author_year
    html_static_path: [book/_static]
    html_context: {default_mode: auto}
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_domain_indices: false
    myst_heading_anchors: 3
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    nb_execution_show_tb: true
    nb_merge_streams: true
    mathjax3_config:
      tex:
        macros:
          E: "\\operatorname{E}"
          Var: "\\operatorname{Var}"
          Cov: "\\operatorname{Cov}"
          MSE: "\\operatorname{MSE}"
          tr: "\\operatorname{tr}"
          diag: "\\operatorname{diag}"
          N: "\\mathcal{N}"
          IG: "\\operatorname{IG}"
