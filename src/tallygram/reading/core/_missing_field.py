"""The value that stands for a field that a record does not have."""

from enum import Enum
from typing import Final


class _NoField(Enum):
    """The type of `NO_FIELD`. An enum's member keeps its identity when it is sent to a worker."""

    NO_FIELD = "no field"


# None cannot serve, since it is the value of a field that is there and is null.
NO_FIELD: Final = _NoField.NO_FIELD
