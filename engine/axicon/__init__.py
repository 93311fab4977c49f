"""High-frame-rate ultrasound imaging with Lu's Fourier method. All values are in SI units."""

import typing as _typing

__version__ = "0.2.0"

# NumPy and pydantic take most of a second to load, and `axicon --help` needs neither.
if _typing.TYPE_CHECKING:
    from axicon._public import *  # noqa: F403
else:

    def __getattr__(name):
        if name == "__all__" or not name.startswith("_"):
            _load()
        if name not in globals():
            raise AttributeError(f"module 'axicon' has no attribute {name!r}", name=name)
        return globals()[name]

    def __dir__():
        _load()
        return list(globals())

    def _load():
        import axicon._public as public

        globals().update({name: getattr(public, name) for name in ("__all__", *public.__all__)})
