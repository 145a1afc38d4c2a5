"""Failing to connect to PostgreSQL, whether to read records or to publish results."""

CONNECT_SECONDS = 20
# The parts of a failure to connect that can be shown. The rest quotes the address.
_CAUSES = (
    "password authentication failed",
    "no password supplied",
    "Connection refused",
    "does not exist",
    "timeout",
    "resolve",
    "could not translate host name",
    "pg_hba.conf",
    "SSL",
)


def connection_cause(error: Exception) -> str:
    """Why a connection failed, in brackets after a space, if that can be said without the address."""
    return next((f" ({cause})" for cause in _CAUSES if cause in str(error)), "")
