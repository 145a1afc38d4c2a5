"""How a command ends, other than well."""

OTHER_FAULT = 1
BAD_INPUT = 2
NEEDS_ATTENTION = 3
