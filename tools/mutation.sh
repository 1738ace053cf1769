#!/usr/bin/env bash
# Runs mutmut over the code that keeps an aircraft safe and its numbers honest, in a copy.
set -euo pipefail
cd "$(dirname "$0")/.."
rm -rf build/mutation && mkdir -p build/mutation
cp -r autopilot_bridge ctaa_hil sitl tests docs pyproject.toml build/mutation
cp -r missions build/mutation/ctaa_hil/bundled
cd build/mutation

# mutmut passes over decorated functions, so the scoring kernels run here as plain Python.
sed -i '/^@kernel$/d' ctaa_hil/scoring/*.py

mutmut run "$@"
mutmut results
