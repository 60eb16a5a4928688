import signal

from mapftw_env._signals import _STOPS


def pytest_configure():
    """Let the tests, and the processes they start, hear the signals that they send themselves.

    A runner started with `&` or `nohup` inherits them as ignored, which the product respects.
    """
    for stop in _STOPS:
        if signal.getsignal(stop) == signal.SIG_IGN:
            default = signal.default_int_handler if stop == signal.SIGINT else signal.SIG_DFL
            signal.signal(stop, default)
