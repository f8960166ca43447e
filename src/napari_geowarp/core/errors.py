"""The one kind of error that the package raises."""


class GeowarpError(ValueError):
    """A refusal, in the user's terms: what is wrong and what to do about it.

    Examples
    --------
    >>> try:
    ...     gw.rescale(np.ones((4, 4)), 0)
    ... except gw.GeowarpError as error:
    ...     print(error)
    The factor must be greater than zero, not 0.
    """
