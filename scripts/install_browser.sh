#!/bin/sh
# Make sure that the tests have a Chromium: one on PATH, Debian's, or Playwright's own.
set -eu
python=$1

has_browser() {
    command -v chromium || command -v chromium-browser || command -v google-chrome
} >/dev/null

if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    export DEBIAN_FRONTEND=noninteractive
    if ! has_browser; then
        apt-get update -qq
        apt-get install -y -qq chromium fonts-dejavu-core || true
    fi
    # The tests are much quicker in the headless shell, but they also pass without it.
    if ! command -v chromium-headless-shell >/dev/null && dpkg -s chromium >/dev/null 2>&1; then
        apt-get update -qq && apt-get install -y -qq chromium-headless-shell || true
    fi
fi

has_browser || "$python" -m playwright install chromium
