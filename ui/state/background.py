"""Jobs off the main thread. A newer job replaces the older of its name, whose result is never seen."""

from __future__ import annotations

import threading
import traceback
from typing import Any, Callable

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.errors import Cancelled, StemSarError
from ...core.progress import Progress
from ...processing_provider.framework.base import tr
from ...processing_provider.framework.libraries import missing_library_message

Work = Callable[[Progress], Any]


class Job:
    """One piece of work. It must touch no widget, layer or project."""

    def __init__(
        self, work: Work, done: Callable[[Any], object], failed: Callable[[str], object], title: str
    ) -> None:
        self._work, self.done, self.failed, self.title = work, done, failed, title
        self.fraction = 0.0
        self.warnings: list[str] = []
        self.is_cancelled = False
        self.running = threading.Lock()
        self.result: Any = None
        self.error = ""

    def run(self, on_fraction: Callable[[float], object] = float) -> None:
        def update(fraction: float) -> None:
            self.fraction = fraction
            on_fraction(fraction)

        progress = Progress(update, warn=self.warnings.append, is_cancelled=lambda: self.is_cancelled)
        with self.running:
            try:
                progress.check()
                self.result = self._work(progress)
            except Cancelled:
                self.is_cancelled = True
            except StemSarError as error:
                self.error = str(error)
            except ImportError as error:
                self.error = missing_library_message(error)
            except Exception as error:  # Nothing above this thread would report it.
                QgsMessageLog.logMessage(traceback.format_exc(), "StemSAR", Qgis.MessageLevel.Critical)
                self.error = tr("StemSAR failed unexpectedly ({!r}). The log has the details.").format(error)


class _Task(QgsTask):
    """A job in QGIS's own list of tasks, where it can be cancelled too."""

    def __init__(self, job: Job) -> None:
        super().__init__(f"StemSAR: {job.title}")
        self._job = job

    def run(self) -> bool:
        self._job.run(lambda fraction: self.setProgress(100 * fraction))
        return not self._job.is_cancelled

    def cancel(self) -> None:
        self._job.is_cancelled = True
        super().cancel()


# QGIS owns each task, but its Python half lives only while it is listed here.
_tasks: list[_Task] = []


class Background(QObject):
    changed = pyqtSignal()
    cancelled = pyqtSignal()  # by the user
    warned = pyqtSignal(str, list)  # a job's name and its warnings
    _ended = pyqtSignal(str, object)

    def __init__(self, parent: Any, complain: Callable[[str], object]) -> None:
        super().__init__(parent)
        self._complain = complain  # of a job that has no `failed` of its own
        self.jobs: dict[str, Job] = {}
        self._unfinished: set[Job] = set()
        self._threads: list[threading.Thread] = []
        self._ended.connect(self._deliver)

    def start(
        self,
        name: str,
        work: Work,
        done: Callable[[Any], object],
        failed: Callable[[str], object] | None = None,
        *,
        title: str = "",
        as_task: bool = False,
    ) -> None:
        """Run `work`, then call `done` or `failed` on the main thread. A job with a title shows progress."""
        self.cancel(name)
        job = self.jobs[name] = Job(work, done, failed or self._complain, title)
        self._unfinished.add(job)
        if as_task:
            self._start_task(name, job)
        else:
            thread = threading.Thread(target=self._run, args=(name, job), name=f"stemsar {name}")
            self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
            thread.start()
        self.changed.emit()

    def cancel(self, *names: str) -> None:
        for name in names:
            if name in self.jobs:
                self.jobs.pop(name).is_cancelled = True
                self.changed.emit()

    def cancel_for_user(self, name: str) -> None:
        self.cancel(name)
        self.cancelled.emit()

    def shut_down(self) -> None:
        """Cancel everything, and wait until it has cleared up its files."""
        self.cancel(*self.jobs)
        for thread in self._threads:
            thread.join()
        for job in self._unfinished:
            job.running.acquire()
            job.running.release()

    def _run(self, name: str, job: Job) -> None:
        job.run()
        self._ended.emit(name, job)

    def _start_task(self, name: str, job: Job) -> None:
        task = _Task(job)
        _tasks[:] = [*(one for one in _tasks if not sip.isdeleted(one)), task]
        for signal in (task.taskCompleted, task.taskTerminated):
            signal.connect(lambda: None if sip.isdeleted(self) else self._deliver(name, job))
        QgsApplication.taskManager().addTask(task)

    def _deliver(self, name: str, job: Job) -> None:
        self._unfinished.discard(job)
        if self.jobs.get(name) is not job:
            return
        del self.jobs[name]
        for warning in job.warnings:
            QgsMessageLog.logMessage(warning, "StemSAR", Qgis.MessageLevel.Warning, False)
        if job.error:
            job.failed(job.error)
        elif job.is_cancelled:  # in QGIS's list of tasks
            self.cancelled.emit()
        else:
            job.done(job.result)
            self.warned.emit(name, job.warnings)
        self.changed.emit()
