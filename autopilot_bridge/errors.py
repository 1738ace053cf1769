"""The two ways a run ends early. Their messages are written for the operator."""


class BadInput(ValueError):
    """A file or argument is wrong. The message names the place and the fix."""


class CannotFly(RuntimeError):
    """A link, a simulator or a pre-flight check stopped the run."""
