version: "2"

linters:
  default: standard
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - dupl
    - durationcheck
    - errname
    - errorlint
    - gocheckcompilerdirectives
    - gocognit
    - gocritic
    - intrange
    - makezero
    - nilnesserr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      rules:
        layers:
          files: ["**/pkg/**", "!$test"]
          deny:
            - pkg: github.com/rlncast/rlncast/internal
              desc: imports point down, from cmd to internal to pkg
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      - path: _test\.go
        linters: [gocognit, unparam]
      # avo is meant to read like assembly.
      - source: github.com/mmcloughlin/avo/
        text: dot-imports

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes: [github.com/rlncast/rlncast]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
