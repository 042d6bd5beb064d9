name: CI
on: [push, pull_request]

jobs:
  # The checks are those of Debian 12's compiler and linters. With NVIDIA's toolkit the GPU engines are built too,
  # and their tests run on the simulator, which needs no card.
  ci:
    runs-on: ubuntu-24.04
    container: debian:12
    timeout-minutes: 90
    steps:
      - run: apt-get update && apt-get install --yes git make python3 ca-certificates curl
      - name: Install the CUDA toolkit
        run: |
          curl --fail --silent --show-error --remote-name \
            https://developer.download.nvidia.com/compute/cuda/repos/debian12/x86_64/cuda-keyring_1.1-1_all.deb
          dpkg --install cuda-keyring_1.1-1_all.deb && rm cuda-keyring_1.1-1_all.deb
          apt-get update
          apt-get install --yes --no-install-recommends cuda-compiler-13-0 cuda-libraries-dev-13-0
          echo /usr/local/cuda-13.0/bin >> "$GITHUB_PATH"
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run

  conda-forge:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: scripts/build-with-conda-forge
