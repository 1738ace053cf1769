#!/usr/bin/env bash
# Runs the unit tests, and a flight of each law, on emulated 64-bit ARM. It needs Debian 12 or
# later with qemu-user-static, and no root. All that it installs is in build/arm.
set -euo pipefail
cd "$(dirname "$0")/.."
arm=$PWD/build/arm
qemu=$(command -v qemu-aarch64-static) || {
    echo "Install Debian's qemu-user-static first." >&2
    exit 2
}

unpack_python() {
    mkdir -p "$arm"/apt/{lists,archives}/partial "$arm/root"
    touch "$arm/apt/status"
    local apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o "Dir::State=$arm/apt" -o "Dir::State::status=$arm/apt/status" -o "Dir::Cache=$arm/apt")
    "${apt[@]}" update
    "${apt[@]}" install -y --download-only --no-install-recommends python3 libstdc++6
    for package in "$arm"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$arm/root"; done
    [ -e "$arm/root/lib" ] || ln -s usr/lib "$arm/root/lib"
    # Python takes this script for itself, so the processes that it starts are emulated too.
    printf '#!/usr/bin/env bash\nPYTHONHOME=%q exec %q -cpu cortex-a72 -L %q -0 "$0" %q "$@"\n' \
        "$arm/root/usr" "$qemu" "$arm/root" "$arm/root/usr/bin/python3" >"$arm/python"
    chmod +x "$arm/python"
}

install_wheels() {
    local version
    version=$("$arm/python" -c 'import platform; print(platform.python_version())')
    .venv/bin/python -m pip install --quiet --upgrade --target "$arm/site-packages" --only-binary=:all: \
        --python-version "$version" --platform=manylinux{2014,_2_{17,24,26,27,28,31,34}}_aarch64 \
        --editable . hypothesis lupa playwright pytest pytest-timeout pytest-xdist
    # Python follows an editable install only in a folder that it is told is a site.
    echo 'import site; site.addsitedir(__file__.rpartition("/")[0])' >"$arm/site-packages/sitecustomize.py"
}

[ -x "$arm/python" ] || unpack_python
[ "$arm/site-packages/sitecustomize.py" -nt pyproject.toml ] || install_wheels

export PYTHONPATH=$arm/site-packages XDG_CACHE_HOME=$arm/cache
"$arm/python" -c 'import platform; assert platform.machine() == "aarch64"'
"$arm/python" -m ctaa_hil compile
flights=$(mktemp -d "$arm/flights.XXXXXX")
for law in direct csbez predictive; do
    "$arm/python" -m ctaa_hil fly gauntlet-single --sitl builtin --law $law --out "$flights/$law" ||
        [ $? = 1 ] # a capture is a fair outcome
    grep -q '"valid": true' "$flights/$law/result.json"
done
"$arm/python" -m pytest -n auto --dist worksteal --timeout 3000 \
    -m "not (whole or slow or ardupilot or survey)" "$@"
