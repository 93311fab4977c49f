import signal

import pytest


@pytest.fixture(scope="session", autouse=True)
def _children_hear_hangups():
    """Under nohup they would inherit an ignored SIGHUP. A handler is not inherited."""
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: None)
