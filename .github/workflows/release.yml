# A tag such as v0.2.0 builds the wheels and the static programs, and drafts a release with them.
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
      - name: Build the wheel
        run: |
          python3 -m venv "$RUNNER_TEMP/venv"
          "$RUNNER_TEMP/venv/bin/pip" wheel --no-deps --wheel-dir dist .
      - name: Try the wheel
        run: sudo packaging/check-wheel dist/*.whl
      - name: Add the static programs
        run: |
          "$RUNNER_TEMP/venv/bin/pip" install dist/*.whl
          test "$("$RUNNER_TEMP/venv/bin/harness" --version)" = "harness ${GITHUB_REF_NAME#v}"
          for program in spinserver playback; do
            file="dist/$program-linux-$(uname -m)"
            cp "$RUNNER_TEMP/venv/bin/$program" "$file"
            test "$(stat --format %s "$file")" -lt 5000000
          done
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
          mkdir dist && mv built/*/* dist && cd dist
          sha256sum -- * > ../SHA256SUMS
      - name: Draft the release
        run: gh release create "$GITHUB_REF_NAME" dist/* SHA256SUMS --draft --verify-tag --generate-notes
