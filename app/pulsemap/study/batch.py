"""Analysing many files on every core."""

import hashlib
import json
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pulsemap.analysis import saved
from pulsemap.analysis.opening import Overrides, open_with
from pulsemap.analysis.pipeline import Pipeline
from pulsemap.core.errors import CalibrationNeeded, PulseMapError
from pulsemap.core.files import checksum, checksumming
from pulsemap.core.kernels import cores
from pulsemap.core.progress import Cancelled, Progress, unwatched
from pulsemap.core.version import VERSION
from pulsemap.export.document import Json, result_document
from pulsemap.presentation.summary import summary
from pulsemap.study.folder import Member
from pulsemap.study.results_folder import ResultsFolder


class Job(NamedTuple):
    member: Member
    overrides: Overrides
    results_folder: ResultsFolder | None
    scan: Path | None = None  # where a saved analysis's scan has gone


class Outcome(NamedTuple):
    """A document with its summary, which is empty if an earlier run made it; or else the `error`."""

    document: Json | None = None
    summary: str = ""
    error: str | None = None
    missing: tuple[str, ...] = ()  # the facts whose lack is the error


def run_one(job: Job, progress: Progress = unwatched) -> Outcome:
    member, results_folder, stem = job.member, job.results_folder, None
    missing: tuple[str, ...] = ()
    try:
        stem = results_folder and results_folder.stem(member.path)
        scan, analysis = open_with(
            member.analysis(job.scan, progress), job.overrides, progress=progress
        )
        with scan, checksumming(scan.path, scan.is_part):
            # Only resuming must wait for it.
            content = (
                results_folder
                and analysis.path
                and checksum(analysis.path, progress, sampled=scan.is_part)
            )
            inputs = VERSION, content, analysis.sample, saved.choices(analysis)
            key = hashlib.sha256(json.dumps(inputs, default=str).encode()).hexdigest()
            if results_folder and stem and (document := results_folder.finished(stem, key)):
                return Outcome(document)
            result = replace(
                Pipeline(scan).run(analysis.settings, progress), record=analysis.record
            )
        document = (
            results_folder.write(result, stem, key, member.name)
            if results_folder and stem
            else result_document(result)
        )
        return Outcome(document, summary(result))
    except PulseMapError as error:
        sentence, missing = (
            str(error),
            error.missing if isinstance(error, CalibrationNeeded) else (),
        )
    except Cancelled:
        raise
    except Exception as error:  # one scan must not end a night's run
        sentence = f"PulseMap met a fault of its own ({type(error).__name__}: {error})."
    if results_folder and stem:
        with suppress(PulseMapError):
            results_folder.withdraw(stem)
    return Outcome(
        error=sentence if member.name in sentence else f"{member.name}: {sentence}", missing=missing
    )


def run_all(jobs: Sequence[Job], processes: int | None = None) -> Iterator[tuple[int, Outcome]]:
    """Each job's number and outcome, as it finishes."""
    count = min(processes or cores(), len(jobs))
    if count <= 1:
        yield from enumerate(map(run_one, jobs))
        return
    unfinished = []
    for number, outcome in _in_processes(dict(enumerate(jobs)), count):
        if outcome is None:
            unfinished.append(number)
        else:
            yield number, outcome
    # A process that dies takes the whole pool with it. Run alone, each job shows whether it was the cause.
    for number in sorted(unfinished):
        died = Outcome(
            error=f"{jobs[number].member.name}: its process ended abruptly, perhaps for lack of memory."
        )
        [(_, outcome)] = _in_processes({number: jobs[number]}, 1)
        yield number, outcome or died


def _in_processes(jobs: dict[int, Job], count: int) -> Iterator[tuple[int, Outcome | None]]:
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        futures = {pool.submit(run_one, job): number for number, job in jobs.items()}
        for future in as_completed(futures):
            yield (
                futures[future],
                None if isinstance(future.exception(), BrokenExecutor) else future.result(),
            )
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Ctrl+C is the parent's to handle, and a parent that is killed must leave no process behind."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
