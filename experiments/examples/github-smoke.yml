# Copy this to .github/workflows/loadlab.yml. Commit smoke.toml and its trace, which `harness init smoke`
# writes, and put your own commands in the steps that build and compare.
name: loadlab
on: [push, pull_request]

permissions:
  contents: read

env:
  # A wheel in your repository, or the public address of one. Write it here: a pull request from a
  # fork gets neither the repository's variables nor its secrets.
  LOADLAB_WHEEL: tools/loadlab-0.3.0-py3-none-manylinux2014_x86_64.manylinux_2_17_x86_64.whl
  # A tag or commit of your project. Slowdowns that each pass alone add up against it.
  PINNED_RELEASE: v1.0.0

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
      # On a pull request this is the merge of the change. Its first parent is just what it was merged
      # into, so nobody else's commits count against it.
      - uses: actions/checkout@v7
        with:
          fetch-depth: 2
      - name: Check out the merge and its first parent
        run: |
          git worktree add --detach new HEAD
          git worktree add --detach old HEAD^1
      - uses: actions/checkout@v7
        with:
          ref: ${{ env.PINNED_RELEASE }}
          path: release
      - name: Install loadlab
        run: |
          python3 -m venv "$RUNNER_TEMP/loadlab"
          "$RUNNER_TEMP/loadlab/bin/pip" install "$LOADLAB_WHEEL"
          echo "$RUNNER_TEMP/loadlab/bin" >> "$GITHUB_PATH"
      - name: Build all three # with your own build command
        run: make -C release && make -C old && make -C new
      # This suits a CPU-bound program. For one that waits for I/O, leave out --together. For a
      # parallel one, replace it by --set cpus=all.
      - name: Compare the change with its parent
        run: >
          harness time 'old/program input' 'new/program input'
          --together --precision 0.005 --duration 5m
          --set expect.ratio_low.max=1.01 --set expect.mean_ratio_low.max=1.01
          --set expect.failures.max=0
          --out variants-run/change --format markdown >> "$GITHUB_STEP_SUMMARY"
      # Ratios are against the first command, and this one has a wider bound.
      - name: Compare it with the pinned release
        if: ${{ !cancelled() }}
        run: >
          harness time 'release/program input' 'new/program input'
          --together --precision 0.005 --duration 5m
          --set expect.ratio_low.max=1.03 --set expect.mean_ratio_low.max=1.03
          --set expect.failures.max=0
          --out variants-run/release --format markdown >> "$GITHUB_STEP_SUMMARY"
      - name: Draw the report
        if: ${{ !cancelled() }}
        run: harness report variants-run --out variants-run/report.html
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: variants-run
          path: variants-run
