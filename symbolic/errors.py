"""The exception behind every refusal, shared with ngbiharm."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and what to change."""
