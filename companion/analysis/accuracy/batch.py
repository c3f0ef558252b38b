"""Trials of many recordings, each in a process of its own."""

import os
import signal
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import redirect_stdout
from dataclasses import dataclass
from multiprocessing import active_children, get_context
from pathlib import Path

from companion.analysis.accuracy.trials import Outcome, entrants, run_trials
from companion.errors import UserError
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import Setup
from companion.files.reading import ReadOptions, read_files


@dataclass(frozen=True)
class Batch:
    """All that another process needs to know."""

    reading: ReadOptions
    setup: Setup
    plugin_folder: Path
    plugin_files: Sequence[Path]
    estimators: Sequence[str]
    forecasters: Sequence[str]

    def run(self, paths: Sequence[Path], progress: Callable[[float], None]) -> list[tuple[Outcome, str]]:
        """Each file's outcome, with the summary of what was read from it."""
        names = _short_names(paths)
        if len(paths) == 1:
            return [self._run_one(paths[0], names[0], progress)]
        earlier = set(active_children())
        with ProcessPoolExecutor(min(len(paths), _cores()), get_context("spawn"), _leave_interrupts) as pool:
            futures = [pool.submit(self._run_one, path, name) for path, name in zip(paths, names, strict=True)]
            try:
                for done, future in enumerate(as_completed(futures), start=1):
                    future.result()
                    progress(done / len(futures))
            except BrokenProcessPool as error:
                cure = "Find the plugin or the file at fault with --estimator and --forecaster, one file at a time."
                raise UserError(f"A process ended abruptly. {cure}") from error
            except BaseException:
                for worker in set(active_children()) - earlier:
                    worker.terminate()
                raise
        return [future.result() for future in futures]

    def _run_one(
        self, path: Path, name: str, progress: Callable[[float], None] = lambda share: None
    ) -> tuple[Outcome, str]:
        # What a plugin prints must not end up among the results.
        with redirect_stdout(sys.stderr):
            registry = Registry.discover(self.plugin_folder, self.plugin_files)
            plugins, recording = entrants(registry, self.estimators, self.forecasters), read_files([path], self.reading)
            return run_trials(name, recording.events(), self.setup, registry, plugins, progress), recording.summary()


def _short_names(paths: Sequence[Path]) -> list[str]:
    names = [path.name for path in paths]
    return names if len(set(names)) == len(names) else [str(path) for path in paths]


def _cores() -> int:
    # Windows can wait for no more than 61 processes.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else min(os.cpu_count() or 1, 61)


def _leave_interrupts() -> None:
    """Ctrl+C is for the parent, which then ends the workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
