format: jb-book
root: book/intro
parts:
  - caption: Start here
    chapters:
      - file: notebooks/primer
  - caption: The four papers
    chapters:
      - file: notebooks/philippines
      - file: notebooks/saudi
      - file: notebooks/lombardy
      - file: notebooks/sqeiar
      - file: notebooks/nmpc
  - caption: Beyond the papers
    chapters:
      - file: notebooks/comparison
      - file: notebooks/own_data
  - caption: Reference
    chapters:
      - file: book/scorecard
      - file: book/notation
      - file: book/running
      - file: book/teaching
      - file: book/data
      - file: book/api
      - file: book/references
