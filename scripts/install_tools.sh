#!/bin/sh
# Install the programs that judge Axicon's work in the tests, where that can be done. Without one,
# its test skips.
set -eu
PATH="$PATH:/usr/sbin"

missing=""
for pair in curl:curl nginx:nginx ffprobe:ffmpeg dciodvfy:dicom3tools octave-cli:octave; do
    command -v "${pair%:*}" >/dev/null || missing="$missing ${pair#*:}"
done
ls -d /usr/share/octave/packages/instrument-control* >/dev/null 2>&1 ||
    missing="$missing octave-instrument-control"
command -v initdb >/dev/null || ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 ||
    missing="$missing postgresql"

if [ -n "$missing" ] && [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
fi
