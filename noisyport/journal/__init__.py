"""The journal: an append-only file of a run's evaluations, as in docs/reference/formats.md."""

from noisyport.journal.file import JournalError, JournalWarning
from noisyport.journal.summary import read_journal

__all__ = ["JournalError", "JournalWarning", "read_journal"]
