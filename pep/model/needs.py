"""What a run of a method can turn out to need, and its model to lack."""

from enum import Enum, auto


class Need(Enum):
    """Either one changes how earlier calls are answered, so the method has to be run again."""

    SET = auto()  # the method projects, and its class has no set
    READINGS = auto()  # the method computes with a norm, an inner product or a gap


class RunStopped(Exception):
    """Ends a run whose model has noted a `Need`. It carries no news, so a method may catch it."""
