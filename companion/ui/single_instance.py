"""One window for one log: a second launch raises the first."""

import hashlib
import time
from pathlib import Path

from PySide6.QtCore import QDir, QLockFile, QObject, Signal
from PySide6.QtNetwork import QLocalServer, QLocalSocket


class SingleInstance(QObject):
    raised = Signal()

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._name = f"glucose-companion-{hashlib.sha256(bytes(folder.resolve())).hexdigest()[:16]}"
        self._lock = QLockFile(QDir(QDir.tempPath()).filePath(f"{self._name}.lock"))
        self._lock.setStaleLockTime(0)
        self._server = QLocalServer(self)

    def claim(self) -> bool:
        """False if another window has this log; that one has then been asked to come forward."""
        if not self._lock.tryLock(0) and self._lock.error() == QLockFile.LockError.LockFailedError:
            for _ in range(15):
                socket = QLocalSocket()
                socket.connectToServer(self._name)
                if socket.waitForConnected(200):
                    return False
                time.sleep(0.2)
        # Better two windows than none: a holder that does not answer must not keep the alarms from running.
        QLocalServer.removeServer(self._name)
        self._server.setSocketOptions(QLocalServer.SocketOption.UserAccessOption)
        self._server.newConnection.connect(self._greet)
        self._server.listen(self._name)
        return True

    def release(self) -> None:
        self._server.close()
        self._lock.unlock()

    def _greet(self) -> None:
        while socket := self._server.nextPendingConnection():
            socket.deleteLater()
        self.raised.emit()
