#!/usr/bin/env bash
# Runs mutmut over the code that keeps an aircraft safe and its numbers honest, in a copy.
set -euo pipefail
cd "$(dirname "$0")/.."
rm -rf build/mutation && mkdir -p build/mutation
cp -r autopilot_bridge ctaa_hil sitl tests docs pyproject.toml build/mutation
cp -r missions build/mutation/ctaa_hil/bundled
cd build/mutation

# mutmut passes over decorated functions, so the scoring kernels run here as plain Python,
# on records whose fields are attributes, as they are under Numba.
sed -i '/^@kernel$/d' ctaa_hil/scoring/*.py
sed -i 's/^\(    return \|CRITERIA = \)np.dtype(/\1_with_attributes(/' ctaa_hil/records.py ctaa_hil/scoring/step.py
sed -i '/^import numpy as np$/a _with_attributes = lambda *a, **k: np.dtype((np.record, np.dtype(*a, **k)))' \
    ctaa_hil/records.py ctaa_hil/scoring/step.py

mutmut run "$@"
mutmut results
