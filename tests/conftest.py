import signal


def pytest_configure():
    """Let the tests, and the processes they start, hear the signals that they send themselves.

    A runner started with `&` or `nohup` inherits them as ignored, which the product respects.
    """
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        stop = getattr(signal, name, None)  # Windows has no SIGHUP.
        if stop and signal.getsignal(stop) == signal.SIG_IGN:
            signal.signal(stop, signal.default_int_handler if name == "SIGINT" else signal.SIG_DFL)
