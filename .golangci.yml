version: "2"

run:
  timeout: 15m
  build-tags: [samples]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - durationcheck
    - errorlint
    - gocritic
    - intrange
    - nilerr
    - noctx
    - nolintlint
    - revive
    - thelper
    - unconvert
    - usestdlibvars
  settings:
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    nolintlint:
      require-explanation: true
      require-specific: true
    thelper:
      tb:
        name: false
        begin: false
      test:
        begin: false
      benchmark:
        begin: false
  exclusions:
    presets:
      - common-false-positives
    rules:
      # A deferred Close of something that was only read has nothing to report.
      - linters: [errcheck]
        source: "^\\s*defer .*\\.(Close|RemoveAll)\\("

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
