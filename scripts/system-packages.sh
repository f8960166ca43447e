#!/usr/bin/env bash
# Installs the libraries that Qt loads on Debian and Ubuntu, and any packages named
# as arguments. Where it may not install them, it says how.
set -euo pipefail
[ "$(uname)" = Linux ] || exit 0

wanted=(libgl1 libegl1 libopengl0 libgl1-mesa-dri libfontconfig1 libdbus-1-3 fonts-dejavu-core
  libglib2.0-0 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1
  libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xfixes0 "$@")
"${PYTHON:-python3}" -c 'import ensurepip' 2>/dev/null || wanted+=(python3-venv)

if ! command -v dpkg-query >/dev/null; then
  echo "If Qt fails to start, install your system's equivalents of: ${wanted[*]}"
  exit 0
fi

is_installed() { dpkg-query -W -f '${Status}\n' "$1" 2>/dev/null | grep -q 'ok installed'; }
missing=()
for package in "${wanted[@]}"; do
  # Newer releases add t64 to some names.
  is_installed "$package" || is_installed "${package}t64" || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

if [ "$(id -u)" = 0 ]; then
  as_root=(env)
elif sudo -n true 2>/dev/null; then
  as_root=(sudo env)
else
  echo "Some system packages are missing. Install them, then try again:" >&2
  echo "  sudo apt-get install ${missing[*]}" >&2
  exit 1
fi
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
