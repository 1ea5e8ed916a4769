"""The errors that bad input raises."""


class InputError(ValueError):
    """Input that cannot be used. The message names the field and the cause."""


class InfeasibleError(InputError):
    """A well-formed schedule that breaks a rule of the model, or an instance of which every schedule does."""


class NoScheduleFound(InputError):
    """A search has found no schedule within the maintenance budget. There may still be one."""


class FunctionError(InputError):
    """A user's cost or duration function has failed. No operator that asked for it is to blame."""
