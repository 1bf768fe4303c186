version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - errorlint
    - misspell
    - nolintlint
    - unconvert
    - usetesting
  exclusions:
    presets:
      - std-error-handling
  settings:
    staticcheck:
      # ST1005 forbids sentences in errors; ours end with a remedy for the user.
      checks: ["all", "-ST1005"]
