version: "2"

run:
  timeout: 15m
  build-tags: [samples, zookeeper]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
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
    depguard:
      rules:
        no-provider-by-name:
          files: ["**/services/**", "**/internal/config/**", "!$test"]
          deny:
            # The final slash leaves the package provider itself, which has the interfaces, allowed.
            - pkg: github.com/tallyhook/tallyhook/internal/provider/
              desc: only internal/app/providers.go names providers; add what you need to provider.Parts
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
