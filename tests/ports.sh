#!/usr/bin/env bash
# Sets up what tests/end_to_end/test_ports.py needs, on Debian and as root: clang, and a Python for aarch64
# that runs under qemu.
set -euo pipefail
folder=$(realpath -m "$1")
dpkg --add-architecture arm64
apt-get update -qq
apt-get install -qq -y --no-install-recommends clang qemu-user g++-aarch64-linux-gnu >/dev/null

rm -rf "$folder"
mkdir -p "$folder/debs"
cd "$folder/debs"
version=$(apt-cache show python3:arm64 | sed -n 's/^Version: \(3\.[0-9]*\).*/\1/p' | head -1)
only_needs=(--no-recommends --no-suggests --no-conflicts --no-breaks --no-replaces --no-enhances)
apt-cache depends --recurse "${only_needs[@]}" "python$version:arm64" libstdc++6:arm64 |
  grep '^[a-z].*:arm64$' | sort -u | xargs apt-get download -qq
for package in *.deb; do dpkg -x "$package" "$folder"; done
ln -s "python$version" "$folder/usr/bin/python"
"$2" -m pip install --quiet --disable-pip-version-check --no-compile --target "$folder/site" \
  --platform manylinux_2_28_aarch64 --python-version "$version" --only-binary :all: \
  numpy scipy array-api-compat
