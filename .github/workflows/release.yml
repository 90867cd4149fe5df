# A tag such as v0.3.0 builds the wheels, the static programs and their sources, and drafts a release with them.
name: release
on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - name: Install Rust
        run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - name: Take the latest glibc, whose source is sure to be on offer
        run: |
          sudo sed --in-place 's/^Types: deb$/Types: deb deb-src/' /etc/apt/sources.list.d/ubuntu.sources
          sudo apt-get update
          sudo apt-get install --yes libc6-dev libc-bin
      - name: Check the licences
        run: packaging/notices --check
      - name: Build the wheel
        run: |
          python3 -m venv "$RUNNER_TEMP/venv"
          "$RUNNER_TEMP/venv/bin/pip" wheel --no-deps --wheel-dir dist .
      - name: Try the wheel
        run: sudo packaging/check-wheel dist/*.whl
      - name: Add the static programs, their notices and their sources
        run: |
          packaging/release dist/*.whl dist
          test "$("dist/spinserver-linux-$(uname -m)" --version)" = "spinserver ${GITHUB_REF_NAME#v}"
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.runner }}
          path: dist

  draft:
    needs: build
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      actions: read
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
    steps:
      - name: Gather the files, and add the checksums
        run: |
          gh run download "$GITHUB_RUN_ID" --dir built
          # Each runner has made a loadlab-source.tar.gz, with the same files in it.
          mkdir dist && for folder in built/*; do mv "$folder"/* dist; done && cd dist
          sha256sum -- * > ../SHA256SUMS
      - name: Draft the release
        run: gh release create "$GITHUB_REF_NAME" dist/* SHA256SUMS --draft --verify-tag --generate-notes
