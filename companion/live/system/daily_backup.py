"""Daily backups while the app runs."""

from companion.live.session import Session
from companion.live.worker import Worker
from companion.store.backups import backup_due, make_backup
from companion.store.database import LogDamaged, LogError

_LOOK_EVERY = 120.0
_LOOKS_AFTER_FAILURE = 30


class DailyBackup:
    def __init__(self, session: Session) -> None:
        self.worker = Worker("backup", self._back_up, lambda: None, every=_LOOK_EVERY)
        self._session, self._rest = session, 0

    def _back_up(self) -> None:
        log = self._session.history.log
        self._rest -= 1
        refused = log.database.unwritable or log.database.outdated
        if self._rest > 0 or refused or not backup_due(log.folder) or log.span() is None:
            return
        self._rest = _LOOKS_AFTER_FAILURE
        try:
            make_backup(log.database)
            self._session.notice("backup", "")
        except LogDamaged as error:
            self._session.trouble("backup", str(error))
        except (LogError, OSError) as error:
            self._session.notice("backup", f"The daily backup failed: {error}")
