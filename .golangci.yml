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
        # docs/architecture.md explains the floors, from the top down.
        cmd:
          list-mode: lax
          files: ["${config-path}/cmd/**", "!$test"]
          allow:
            - github.com/rlncast/rlncast/internal/app
            - github.com/rlncast/rlncast/internal/lab
          deny:
            - pkg: github.com/rlncast/rlncast
              desc: a command only calls its package in app or lab
        lab:
          list-mode: lax
          files: ["**/internal/lab/**", "!$test"]
          allow:
            - github.com/rlncast/rlncast$
            - github.com/rlncast/rlncast/internal/lab
            - github.com/rlncast/rlncast/internal/app
            - github.com/rlncast/rlncast/internal/engine
            - github.com/rlncast/rlncast/internal/files
            - github.com/rlncast/rlncast/internal/proto
            - github.com/rlncast/rlncast/internal/model
            - github.com/rlncast/rlncast/internal/sys
            - github.com/rlncast/rlncast/internal/text
            - github.com/rlncast/rlncast/pkg
          deny:
            - pkg: github.com/rlncast/rlncast
              desc: a floor imports only from itself and the floors below it
        app:
          list-mode: lax
          files: ["**/internal/app/**", "!$test"]
          allow:
            - github.com/rlncast/rlncast$
            - github.com/rlncast/rlncast/internal/app
            - github.com/rlncast/rlncast/internal/sys/defaults
            - github.com/rlncast/rlncast/internal/sys/heap
            - github.com/rlncast/rlncast/internal/sys/version
            - github.com/rlncast/rlncast/internal/text
            - github.com/rlncast/rlncast/pkg
          deny:
            - pkg: github.com/rlncast/rlncast
              desc: the daemons reach the engine only through the public API
        root:
          list-mode: lax
          files: ["${config-path}/*.go", "!$test"]
          allow:
            - github.com/rlncast/rlncast/internal/engine
            - github.com/rlncast/rlncast/internal/files
            - github.com/rlncast/rlncast/internal/proto
            - github.com/rlncast/rlncast/internal/model
            - github.com/rlncast/rlncast/internal/sys
            - github.com/rlncast/rlncast/internal/text
            - github.com/rlncast/rlncast/pkg
          deny:
            - pkg: github.com/rlncast/rlncast
              desc: a floor imports only from itself and the floors below it
        engine:
          list-mode: lax
          files: ["**/internal/engine/**", "!$test"]
          allow:
            - github.com/rlncast/rlncast/internal/engine
            - github.com/rlncast/rlncast/internal/files
            - github.com/rlncast/rlncast/internal/proto
            - github.com/rlncast/rlncast/internal/model
            - github.com/rlncast/rlncast/internal/sys
            - github.com/rlncast/rlncast/internal/text
            - github.com/rlncast/rlncast/pkg
          deny:
            - pkg: github.com/rlncast/rlncast
              desc: a floor imports only from itself and the floors below it
        files:
          list-mode: lax
          files: ["**/internal/files/**", "!$test"]
          allow:
            - github.com/rlncast/rlncast/internal/files
            - github.com/rlncast/rlncast/internal/proto
            - github.com/rlncast/rlncast/internal/model
            - github.com/rlncast/rlncast/internal/sys
            - github.com/rlncast/rlncast/internal/text
            - github.com/rlncast/rlncast/pkg
          deny:
            - pkg: github.com/rlncast/rlncast
              desc: a floor imports only from itself and the floors below it
        proto:
          list-mode: lax
          files: ["**/internal/proto/**", "!$test"]
          allow:
            - github.com/rlncast/rlncast/internal/proto
            - github.com/rlncast/rlncast/internal/model
            - github.com/rlncast/rlncast/internal/sys/defaults
            - github.com/rlncast/rlncast/internal/sys/failure
            - github.com/rlncast/rlncast/internal/sys/heap
            - github.com/rlncast/rlncast/internal/sys/version
            - github.com/rlncast/rlncast/internal/text
            - github.com/rlncast/rlncast/pkg
          deny:
            - pkg: github.com/rlncast/rlncast
              desc: a floor imports only from itself and the floors below it
            - pkg: net$
              desc: the protocol has no socket
            - pkg: os$
              desc: the protocol has no file
        model:
          list-mode: lax
          files: ["**/internal/model/**", "!$test"]
          allow:
            - github.com/rlncast/rlncast/internal/model
            - github.com/rlncast/rlncast/internal/sys
            - github.com/rlncast/rlncast/internal/text
            - github.com/rlncast/rlncast/pkg
          deny:
            - pkg: github.com/rlncast/rlncast
              desc: a floor imports only from itself and the floors below it
        sys:
          list-mode: lax
          files: ["**/internal/sys/**", "!$test"]
          allow:
            - github.com/rlncast/rlncast/internal/sys
            - github.com/rlncast/rlncast/internal/text
            - github.com/rlncast/rlncast/pkg
          deny:
            - pkg: github.com/rlncast/rlncast
              desc: a floor imports only from itself and the floors below it
        text:
          list-mode: lax
          files: ["**/internal/text/**", "!$test"]
          allow:
            - github.com/rlncast/rlncast/internal/text
            - github.com/rlncast/rlncast/pkg
          deny:
            - pkg: github.com/rlncast/rlncast
              desc: a floor imports only from itself and the floors below it
        pkg:
          list-mode: lax
          files: ["${config-path}/pkg/**", "!$test"]
          allow:
            - github.com/rlncast/rlncast/pkg
            - github.com/rlncast/rlncast/internal/text/textfile
          deny:
            - pkg: github.com/rlncast/rlncast
              desc: a floor imports only from itself and the floors below it
        textfile:
          files: ["**/internal/text/textfile/**", "!$test"]
          deny:
            - pkg: github.com/rlncast/rlncast
              desc: textfile lies below pkg, and imports nothing of the project
        plotting:
          files: ["!**/internal/lab/chart/**", "!$test"]
          deny:
            - pkg: gonum.org/v1/plot
              desc: draw with internal/lab/chart
        library:
          files: ["${config-path}/*.go", "${config-path}/pkg/**", "**/internal/{engine,files,proto,model,sys,text}/**", "!$test"]
          deny:
            - pkg: go.uber.org/zap
              desc: the library logs through log/slog
            - pkg: github.com/urfave/cli
              desc: the library knows no flags
            - pkg: os/signal
              desc: the library does not own the process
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
