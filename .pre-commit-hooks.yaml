- id: symrel
  name: symrel verify
  description: Check the mathematics of LaTeX and Markdown manuscripts
  entry: symrel verify
  language: python
  files: \.(tex|md)$
  require_serial: true  # symrel uses every core itself
