"""The tables of a published run: relcore's results, and the alerts that were raised on them."""

from dataclasses import dataclass

from relcore.tables import TABLES, Key, Rows, Table, Text


@dataclass(kw_only=True)
class AlertRows(Rows):
    alert: Key[Text]
    details: Text


ALERTS = Table("alerts", AlertRows, grouped=False)
PUBLISHED: dict[str, Table] = TABLES | {ALERTS.name: ALERTS}
