"""Run the benchmarks, and exit with an error if any target is missed."""

import argparse

from benchmarks import (
    accuracy,
    bridge,
    endurance,
    fairness,
    files,
    flow,
    live,
    load,
    memory,
    scaling,
    search,
    set_ups,
    speed,
    storage,
    uploads,
    velocity,
    volume,
)

_BENCHMARKS = {
    "speed": speed.main,
    "scaling": scaling.main,
    "flow": flow.main,
    "velocity": velocity.main,
    "set-ups": set_ups.main,
    "volume": volume.main,
    "live": live.main,
    "load": load.main,
    "memory": memory.main,
    "bridge": bridge.main,
    "storage": storage.main,
    "uploads": uploads.main,
    "files": files.main,
    "search": search.main,
    "accuracy": accuracy.main,
    "endurance": endurance.main,
    "fairness": fairness.main,
}
_LONG = ("accuracy", "endurance", "fairness")
_DEFAULT = [name for name in _BENCHMARKS if name not in _LONG]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", help=f"{', '.join(_DEFAULT)} (the default), {', '.join(_LONG)}"
    )
    names = parser.parse_args().names or _DEFAULT
    if unknown := set(names) - set(_BENCHMARKS):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    missed = []
    for name in names:
        print(f"\n## {name.title()}\n")
        missed += _BENCHMARKS[name]()
    if missed:
        raise SystemExit("\nMissed:\n" + "\n".join(missed))


if __name__ == "__main__":
    main()
