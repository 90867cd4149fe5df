# Copy this to .github/workflows/loadlab.yml. Commit smoke.toml and its trace, which `harness init smoke`
# writes, and put your own commands in the steps "Build both" and "Compare them".
name: loadlab
on: [push, pull_request]

permissions:
  contents: read

env:
  # A wheel in your repository, or the public address of one. Write it here: a pull request from a
  # fork gets neither the repository's variables nor its secrets.
  LOADLAB_WHEEL: tools/loadlab-0.2.0-py3-none-manylinux2014_x86_64.manylinux_2_17_x86_64.whl

jobs:
  smoke:
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v7
      - name: Install loadlab
        run: |
          python3 -m venv "$RUNNER_TEMP/loadlab"
          "$RUNNER_TEMP/loadlab/bin/pip" install "$LOADLAB_WHEEL"
          echo "$RUNNER_TEMP/loadlab/bin" >> "$GITHUB_PATH"
      - name: Describe the runner
        run: (harness doctor --format markdown && echo) >> "$GITHUB_STEP_SUMMARY"
      - name: Run the experiment # exit code 3, a failed [expect] check, fails the job
        run: harness run smoke.toml --out smoke-run --format markdown >> "$GITHUB_STEP_SUMMARY"
      - name: Draw the report
        if: ${{ !cancelled() }}
        run: harness report smoke-run --out smoke-run/report.html
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: smoke-run
          path: smoke-run

  variants:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/checkout@v7
        with:
          ref: ${{ github.event.pull_request.base.sha }}
          path: old
      - uses: actions/checkout@v7
        with:
          path: new
      - name: Install loadlab
        run: |
          python3 -m venv "$RUNNER_TEMP/loadlab"
          "$RUNNER_TEMP/loadlab/bin/pip" install "$LOADLAB_WHEEL"
          echo "$RUNNER_TEMP/loadlab/bin" >> "$GITHUB_PATH"
      - name: Build both # with your own build command
        run: make -C old && make -C new
      # This suits a CPU-bound program. For one that waits for I/O, leave out --together. For a
      # parallel one, replace it by --set cpus=all.
      - name: Compare them
        run: >
          harness time 'old/program input' 'new/program input'
          --together --precision 0.005 --duration 5m
          --set expect.ratio_low.max=1.01 --set expect.mean_ratio_low.max=1.01
          --set expect.failures.max=0
          --out variants-run --format markdown >> "$GITHUB_STEP_SUMMARY"
      - name: Draw the report
        if: ${{ !cancelled() }}
        run: harness report variants-run --out variants-run/report.html
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: variants-run
          path: variants-run
