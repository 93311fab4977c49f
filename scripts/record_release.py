"""Record this version's public names, options and routes, and write its sample data directory.

Without options it only adds: to the record, and a directory if there is none. Once the version has
its git tag, such as v0.1.0, neither is ever written again.
"""

import argparse
import subprocess

from tests.releases import record
from tests.releases.sample_lab import write_sample_lab


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.record_release", description=__doc__)
    parser.add_argument("--afresh", action="store_true", help="replace both, before a release")
    afresh, release = parser.parse_args().afresh, record.THIS_RELEASE
    if subprocess.check_output(["git", "tag", "--list", f"v{release.name}"], cwd=release.parent):
        raise SystemExit(f"{release.name} is released. Raise axicon.__version__ first.")
    today, recorded = record.current(), record.read(release)
    if (lost := recorded - today) and not afresh:
        raise SystemExit(f"These are on record, and are gone or changed:\n{record.as_text(lost)}")
    record.write(release, today)
    print(f"{len(today):,} facts: {len(today - recorded):,} new, {len(lost):,} dropped.")
    if afresh or not (release / "data").exists():
        write_sample_lab(release)
        print(f"Wrote {release / 'data'}.")


if __name__ == "__main__":
    main()
