#!/bin/sh
# Make sure that the tests have an nginx, where that can be done. Without one, its test skips.
set -eu

if command -v nginx >/dev/null || [ -x /usr/sbin/nginx ]; then exit 0; fi

if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends nginx
fi
