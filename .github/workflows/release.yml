# A tag such as v0.2.0 builds the wheel and the static programs, and drafts a release with them.
name: release
on:
  push:
    tags: ["v*"]

permissions:
  contents: write

jobs:
  build:
    # The wheel's harness needs the C library that it was built with, or a newer one.
    runs-on: ubuntu-22.04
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
        run: |
          "$RUNNER_TEMP/venv/bin/pip" install dist/*.whl
          cd "$RUNNER_TEMP"
          test "$(venv/bin/harness --version)" = "harness ${GITHUB_REF_NAME#v}"
          venv/bin/harness init smoke
          venv/bin/harness run smoke.toml
      - name: Add the static programs and the checksums
        run: |
          for program in spinserver playback; do
            file="dist/$program-linux-$(uname -m)"
            cp "$RUNNER_TEMP/venv/bin/$program" "$file"
            test "$(readelf --dynamic "$file" | grep --count NEEDED)" = 0
            test "$(stat --format %s "$file")" -lt 5000000
          done
          cd dist
          sha256sum -- * > SHA256SUMS
      - name: Draft the release
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag --generate-notes
