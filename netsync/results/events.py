"""A run's log of events. It may be far larger than memory, so it stays in a file."""

import shutil
import tempfile
import weakref
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self

from netsync.core.errors import InputError
from netsync.formats.output.escaping import unescape

if TYPE_CHECKING:
    import pandas as pd

EVENTS_FILE = "events.csv"
COLUMNS = ("time", "event", "node", "peer", "bytes", "cause")


class EventLog:
    def __init__(self, path: Path, labels: Sequence[Hashable] = ()) -> None:
        self.path, self._labels = path, labels

    @classmethod
    def temporary(cls, labels: Sequence[Hashable]) -> Self:
        """Its file goes when the log does."""
        folder = tempfile.mkdtemp(prefix="netsync-")
        log = cls(Path(folder) / EVENTS_FILE, labels)
        weakref.finalize(log, shutil.rmtree, folder, ignore_errors=True)
        return log

    def to_dataframe(self) -> "pd.DataFrame":
        import pandas as pd

        kinds = dict.fromkeys(COLUMNS, "object") | {"bytes": "Int64"}
        try:
            table = pd.read_csv(
                self.path,
                usecols=COLUMNS,
                dtype=kinds,
                keep_default_na=False,
                na_values=[""],
            )
            table["time"] = table["time"].astype(float)  # pandas' own parser may lose a digit
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"{self.path} cannot be read: {error}. Run again.") from None
        labels = {str(label): label for label in self._labels}
        for end in ("node", "peer"):
            codes, cells = pd.factorize(table[end])  # an empty cell gets the code −1
            texts = map(unescape, cells)
            named = pd.Series([*(labels.get(text, text) for text in texts), None], dtype=object)
            table[end] = named.take(codes).set_axis(table.index)
        return table
