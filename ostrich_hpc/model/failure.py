"""The ways in which a run ends without a result."""


class RunFailed(Exception):
    """The message is the reason that is recorded with the run."""


class TimedOut(BaseException):
    """Not an Exception, so that a model function's own `except` does not swallow it."""


class Interrupted(BaseException):
    """The job is ending. The run is made again when the campaign resumes."""
