"""Recording a network's frames, and reading captures."""

import os
import queue
import threading
from collections.abc import Iterator
from dataclasses import dataclass

from ._host import Session
from ._native import (
    NEVER,
    CData,
    FilePath,
    ffi,
    from_struct,
    from_text,
    lib,
    new_struct,
    to_seconds,
    to_text,
)
from .errors import Status, check, error_for

_FLUSH_INTERVAL = 0.05
_MESSAGE_SIZE = 1024


class Capture:
    """A pcap file being written. It ends with close(), its `with` block, or the master."""

    def __init__(self, session: Session, network: CData, path: FilePath) -> None:
        self._path = os.fspath(path)
        self._lost = 0
        self._errno = 0
        self._orders: queue.SimpleQueue[threading.Event | None] = queue.SimpleQueue()
        self._host = host = session.host
        opened = ffi.new("fm_capture **")
        session.do("fm_capture_open", network, from_text(path), opened)
        self._unsent_before = self._unsent = self._count_unsent()
        self._writer = threading.Thread(
            target=self._write, args=(opened[0],), name="capture", daemon=True
        )
        self._writer.start()
        host.after_advance.add(self._flush)
        host.before_detach.add(self._catch_up)
        host.after_close.add(self._end)

    @property
    def lost(self) -> int:
        """Frames that were left out, because they came faster than they were written.

        What a controller left out for an Attachment, on any network, is added as the capture ends.
        """
        return self._lost + self._unsent - self._unsent_before

    def close(self) -> None:
        """Completes the file. Raises Error if any of it could not be written."""
        try:
            self._catch_up()
        finally:
            self._end()
        if self._errno:
            raise error_for(Status.SYSTEM, f"{self._path}: {os.strerror(self._errno)}")

    def __enter__(self) -> "Capture":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _catch_up(self) -> None:
        """A view hears only within calls. This one's answer follows the last frames and losses."""
        host = self._host
        if host.is_view and not host.closed and self._writer.is_alive():
            host.locked("fm_view_refresh", host.master, 0)
            self._unsent = self._count_unsent()

    def _count_unsent(self) -> int:
        info = new_struct("fm_view_info")
        if self._host.is_view:
            self._host.locked("fm_view_get_info", self._host.master, info)
        return int(info.lost_frames)

    def _write(self, capture: CData) -> None:
        """Only this thread touches the native capture, so none can use it once it is freed."""
        while True:
            try:
                flushed = self._orders.get(timeout=_FLUSH_INTERVAL)
            except queue.Empty:
                flushed = threading.Event()
            lib.fm_capture_flush(capture)  # ahead of closing too, which holds the loop's lock
            self._lost = lib.fm_capture_lost(capture)
            if flushed is None:
                break
            flushed.set()
        host = self._host
        self._errno, _ = host.locked("close_capture", capture)
        host.after_advance.discard(self._flush)
        host.before_detach.discard(self._catch_up)
        host.after_close.discard(self._end)

    def _flush(self) -> None:
        flushed = threading.Event()
        self._orders.put(flushed)
        while self._writer.is_alive() and not flushed.wait(_FLUSH_INTERVAL):
            pass

    def _end(self) -> None:
        self._orders.put(None)
        # The garbage collector may close a forgotten master from any thread, the writer included.
        if threading.current_thread() is not self._writer:
            self._writer.join()


@dataclass(frozen=True)
class Frame:
    """One frame of a capture, as `fieldmaster decode` explains it."""

    number: int
    time: float | None
    interface: str
    protocol: str
    kind: str
    source: int | None
    destination: int | None
    malformed: bool
    text: str
    deviation: str


def decode(path: FilePath) -> Iterator[Frame]:
    """Reads a pcap or pcapng file, or a log of CAN frames, as a stream."""
    message = ffi.new("char[]", _MESSAGE_SIZE)
    opened = ffi.new("fm_decoder **")
    check(lib.fm_decoder_open(from_text(path), message, len(message), opened), to_text(message))
    decoder = opened[0]
    try:
        while frame := lib.fm_decoder_next(decoder):
            yield from_struct(
                Frame,
                frame,
                time=None if frame.time == NEVER else to_seconds(frame.time),
                source=frame.source if frame.source >= 0 else None,
                destination=frame.destination if frame.destination >= 0 else None,
            )
        cause = ffi.new("const char **")
        check(lib.fm_decoder_error(decoder, cause), to_text(cause[0]))
    finally:
        lib.fm_decoder_close(decoder)
