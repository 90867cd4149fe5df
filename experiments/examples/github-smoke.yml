# Copy this to .github/workflows/loadlab.yml, and set the repository variable LOADLAB_GIT_URL to
# where you get loadlab. It needs a smoke.toml, which `harness init smoke` writes with its trace.
name: loadlab smoke experiment
on: [push, pull_request]

jobs:
  smoke:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        id: cache
        with:
          path: ~/.cargo/bin/harness
          key: loadlab-0.1.0-${{ runner.os }}-${{ runner.arch }}
      - name: Install loadlab
        if: steps.cache.outputs.cache-hit != 'true'
        env:
          LOADLAB_GIT_URL: ${{ vars.LOADLAB_GIT_URL }}
        run: rustup update stable && cargo install --locked --git "$LOADLAB_GIT_URL" loadlab-harness
      - name: Describe the runner
        run: (harness doctor --format markdown && echo) >> "$GITHUB_STEP_SUMMARY"
      - name: Run the experiment # exit code 3, a failed [expect] check, fails the job
        run: harness run smoke.toml --out smoke-run --format markdown >> "$GITHUB_STEP_SUMMARY"
      - name: Draw the report
        if: always()
        run: harness report smoke-run --out smoke-run/report.html
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: smoke-run
          path: smoke-run
