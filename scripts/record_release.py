"""Record this version's public names, options and routes, and write its sample data directory.

Without options it only adds: to the record, and a directory if there is none. Once the version is
listed in tests/releases/released.txt, neither is ever written again.
"""

import argparse
from collections.abc import Sequence

from tests.releases import record, released
from tests.releases.sample_lab import write_sample_lab


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.record_release", description=__doc__)
    parser.add_argument("--afresh", action="store_true", help="replace both, before a release")
    parser.add_argument("--release", action="store_true", help="then list the version as released")
    options, release = parser.parse_args(arguments), record.THIS_RELEASE
    if release.name in released.digests():
        raise SystemExit(f"{release.name} is released. Raise axicon.__version__ first.")
    today, recorded = record.current(), record.read(release)
    if (lost := recorded - today) and not options.afresh:
        raise SystemExit(f"These are on record, and are gone or changed:\n{record.as_text(lost)}")
    record.write(release, today)
    print(f"{len(today):,} facts: {len(today - recorded):,} new, {len(lost):,} dropped.")
    if options.afresh or not (release / "data").exists():
        write_sample_lab(release)
        print(f"Wrote {release / 'data'}.")
    if options.release:
        released.add(release)
        print(f"{release.name} is now listed in {released.LIST}.")


if __name__ == "__main__":
    main()
