"""The errors that bad input raises."""


class InputError(ValueError):
    """Input that cannot be used. The message names the field and the cause."""


class InfeasibleError(InputError):
    """A well-formed schedule that breaks a rule of the model."""
