# The .deb. scripts/release sets ARCH, VERSION and STAGE, an archive's folder.
name: rlncast
arch: ${ARCH}
version: ${VERSION}
section: net
priority: optional
maintainer: The rlncast authors
license: MIT
description: |
  multicast file transfer with random linear network coding
  Sends files, folders, disk images and pipes to many machines at once over
  lossy networks, and reports measured delay and outage beside predicted.
contents:
  - { src: "${STAGE}/rlnc-*", dst: /usr/bin/, expand: true }
  - { src: "${STAGE}/man/*", dst: /usr/share/man/man1/, expand: true }
  - { src: "${STAGE}/completions/bash/*", dst: /usr/share/bash-completion/completions/, expand: true }
  - { src: "${STAGE}/completions/zsh/*", dst: /usr/share/zsh/vendor-completions/, expand: true }
  - { src: "${STAGE}/completions/fish/*", dst: /usr/share/fish/vendor_completions.d/, expand: true }
  - { src: "${STAGE}/docs", dst: /usr/share/doc/rlncast/docs, expand: true }
  - { src: "${STAGE}/README.md", dst: /usr/share/doc/rlncast/README.md, expand: true }
  - { src: "${STAGE}/LICENSE", dst: /usr/share/doc/rlncast/copyright, expand: true }
  - { src: "${STAGE}/THIRD-PARTY-LICENSES", dst: /usr/share/doc/rlncast/THIRD-PARTY-LICENSES, expand: true }
  - { src: packaging/rlnc-rx.service, dst: /lib/systemd/system/rlnc-rx.service, file_info: { mode: 0644 } }
  - { src: packaging/rlnc-tx.service, dst: /lib/systemd/system/rlnc-tx.service, file_info: { mode: 0644 } }
  - { src: packaging/rlncast.sysusers, dst: /usr/lib/sysusers.d/rlncast.conf, file_info: { mode: 0644 } }
  - { src: packaging/rlnc-rx.default, dst: /etc/default/rlnc-rx, type: config|noreplace, file_info: { mode: 0644 } }
  - { src: packaging/rlnc-tx.default, dst: /etc/default/rlnc-tx, type: config|noreplace, file_info: { mode: 0644 } }
scripts:
  postinstall: packaging/postinst
  preremove: packaging/prerm
