"""The errors that a user can cause. Each message is a sentence that names the cause."""


class GraycutError(Exception):
    """Base of every error that a user can cause.

    The message is a sentence that names the cause, fit to show as it is.
    """


class OptionError(GraycutError, ValueError):
    """An option is unknown, out of range, or not honoured by the chosen method."""


class InputError(GraycutError, ValueError):
    """An image, histogram or ROI cannot be used."""


class OutputError(GraycutError):
    """A result cannot be written or shown."""


class ImageJError(GraycutError):
    """Java or ImageJ cannot be found or started."""
