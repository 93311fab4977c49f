#!/bin/sh
# Make sure that the tests have a Chromium: one on PATH, Debian's, or Playwright's own.
set -eu
python=$1

for name in chromium chromium-browser google-chrome; do
    if command -v "$name" >/dev/null; then exit 0; fi
done

if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get update -qq
    if DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium fonts-dejavu-core; then exit 0; fi
fi

"$python" -m playwright install chromium
