# Validates a model on every push. Save it as .github/workflows/verify.yml in the model's repository, and set the
# repository variable STIFFSWEEP_REPOSITORY to where stiffsweep's source is.
name: Verify the model
on: [push, pull_request]

jobs:
  verify:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - name: Build stiffsweep
        env:
          REPOSITORY: ${{ vars.STIFFSWEEP_REPOSITORY }}
        run: |
          git clone --depth 1 "$REPOSITORY" "$RUNNER_TEMP/stiffsweep"
          make -C "$RUNNER_TEMP/stiffsweep" all
          echo "$RUNNER_TEMP/stiffsweep/build" >> "$GITHUB_PATH"
      - name: Check the sweep against the reference
        run: stiffsweep verify model.ode --backend cpu --method rodas4 --sweep k1=0.004:0.4:1000:log
