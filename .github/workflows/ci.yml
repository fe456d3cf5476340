# Runs .ci/run, so that a contributor's machine and GitHub check the same things.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    container:
      # The steps install packages of Debian 12.
      image: rust:1-bookworm
      # LeakSanitizer traces its own process, and ThreadSanitizer turns off address randomization.
      options: --cap-add SYS_PTRACE --security-opt seccomp=unconfined
    steps:
      - uses: actions/checkout@v4
        with:
          # The `api` step reads the released commit.
          fetch-depth: 0
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
      # The container's user does not own the checkout.
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
