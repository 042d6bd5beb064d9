name: CI
on: [push, pull_request]

jobs:
  ci:
    runs-on: ubuntu-24.04
    # The checks are those of Debian 12's compiler and linters. It has no CUDA toolkit, so the GPU engines are left out.
    container: debian:12
    timeout-minutes: 60
    steps:
      - run: apt-get update && apt-get install --yes git make python3
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
