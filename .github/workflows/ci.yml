name: CI
on: [push, pull_request]
permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    env:
      # A missing ArduPilot or MAVProxy fails the tests, where it would otherwise skip them.
      CTAA_HIL_REQUIRE_ARDUPILOT: "1"
      MARKS: not survey # the slow tests too
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - name: Install ArduPilot and MAVProxy
        run: |
          make .venv/.dev
          .venv/bin/python -m pip install --quiet --editable '.[mavproxy]'
          .venv/bin/ctaa-hil sitl install
      - run: .ci/run
