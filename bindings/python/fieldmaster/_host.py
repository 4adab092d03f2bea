"""The lifetime of the native master, and calls on it.

Closing and freeing are separate, which is why no handle can dangle. close() stops the master and
frees nothing. Its memory goes with the last reference, and whoever makes a call holds one.
"""

import os
import threading
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ._native import CData, ffi, from_seconds, lib, new_struct, to_seconds, to_text
from .errors import ClosedError, Status, check, error_for

# Virtual time passes in pieces, between which Ctrl-C is noticed and captures are written.
_ADVANCE_STEP = from_seconds(0.02)


def system_error(what: str) -> Exception:
    return error_for(Status.SYSTEM, f"cannot create {what}: {os.strerror(ffi.errno)}")


class Inbox:
    """What the loop has left for Python. See native/binding.h."""

    def __init__(self, capacity: int) -> None:
        pointer = lib.fmpy_inbox_create(capacity)
        if not pointer:
            raise system_error("a queue")
        self._pointer = pointer
        self.descriptor: int = lib.fmpy_inbox_descriptor(pointer)
        self._release = weakref.finalize(self, lib.fmpy_inbox_release, pointer)
        self._release.atexit = False

    @property
    def pointer(self) -> CData:
        # A __del__ method can reach an object that the garbage collector has already finalized.
        if not self._release.alive:
            raise ClosedError("the object has been collected", Status.WRONG_STATE)
        return self._pointer

    def take(self) -> CData | None:
        record = lib.fmpy_inbox_take(self.pointer)
        return ffi.gc(record, lib.fmpy_free) if record else None

    def take_lost(self) -> int:
        return int(lib.fmpy_inbox_take_lost(self.pointer))


class Host:
    """A native master, and the thread that runs it."""

    def __init__(self, kind: int) -> None:
        pointer = lib.fmpy_host_create(kind)
        if not pointer:
            raise system_error("a master")
        self.pointer = pointer
        self.master = lib.fmpy_host_master(pointer)
        self.virtual: bool = kind == lib.FMPY_VIRTUAL_TIME
        self.is_view: bool = kind == lib.FMPY_VIEW
        self.closed = False
        self.inherited = False
        self.in_use: list[object] = []  # memory and inboxes that the master points to
        self.after_advance: set[Callable[[], None]] = set()
        self.before_detach: set[Callable[[], None]] = set()  # of a view only
        self.after_close: set[Callable[[], None]] = set()
        weakref.finalize(self, _destroy, pointer, self.in_use).atexit = False
        _hosts.add(self)

    def check_open(self) -> None:
        if self.closed:
            why = "belongs to the parent process" if self.inherited else "is closed"
            raise ClosedError(f"the master {why}", Status.WRONG_STATE)

    def locked(self, name: str, *arguments: object) -> tuple[Any, str]:
        """Calls a function as the loop thread. Gives its result, and the text that goes with it."""
        text = ffi.new("char **")
        result = getattr(lib, f"locked_{name}")(self.pointer, text, *arguments)
        try:
            return result, to_text(text[0])
        finally:
            lib.fmpy_free(text[0])

    def close(self) -> None:
        if self.inherited:
            return
        if self.is_view:
            for action in list(self.before_detach):
                action()
        try:
            lib.fmpy_host_close(self.pointer)
        finally:
            self.closed = True
        for action in list(self.after_close):
            action()


def _destroy(pointer: CData, in_use: list[object]) -> None:
    lib.fmpy_host_destroy(pointer)
    in_use.clear()


_hosts: "weakref.WeakSet[Host]" = weakref.WeakSet()


def _disown_hosts() -> None:
    # The threads did not come along, and their locks may have been held.
    for host in _hosts:
        host.closed = host.inherited = True


os.register_at_fork(after_in_child=_disown_hosts)


class Session:
    """What a master and its handles share. The master closes when the last of them goes."""

    # Between looks at an inbox: another thread may close the master, or take what we wait for.
    longest_wait = 0.1

    def __init__(self, kind: int) -> None:
        self.host = Host(kind)
        self.outputs_lock = threading.RLock()  # for changing a part of a device's outputs
        weakref.finalize(self, self.host.close)  # also run at the interpreter's end

    def call(self, name: str, *arguments: object) -> tuple[Any, str]:
        self.host.check_open()
        return self.host.locked(name, *arguments)

    def get(self, name: str, *arguments: object) -> Any:
        return self.call(name, *arguments)[0]

    def text(self, name: str, *arguments: object) -> str:
        return self.call(name, *arguments)[1]

    def do(self, name: str, *arguments: object) -> None:
        """Makes a call that returns a status, and raises its failure."""
        check(*self.call(name, *arguments))

    def direct(self, name: str, *arguments: object) -> Any:
        """Makes a call that any thread may make, without the lock."""
        self.host.check_open()
        return getattr(lib, name)(*arguments)

    def update(self) -> None:
        """Comes before anything that changes is read. A master's own state is always current."""

    def pump(self) -> None:
        """Comes before an inbox is looked at. A master fills its inboxes by itself."""
        if self.host.inherited:
            self.host.check_open()

    def cancel(self, network: CData, request: int) -> bool:
        """False if the request's outcome is already decided."""
        if self.host.closed:
            return False
        return bool(self.host.locked("fm_request_cancel", network, request)[0] == lib.FM_OK)

    def now(self) -> float:
        return to_seconds(lib.fm_master_now(self.host.master))

    def advance(self, seconds: float) -> None:
        """Lets virtual time pass."""
        remaining = from_seconds(seconds)
        while remaining > 0:
            self.do("fm_master_run_for", self.host.master, min(remaining, _ADVANCE_STEP))
            remaining -= _ADVANCE_STEP
            for action in list(self.host.after_advance):
                action()


class Strict:
    """Refuses new attributes. Otherwise `device.output = ...` would silently drive nothing."""

    if not TYPE_CHECKING:  # a checker would take this method to allow any attribute

        def __setattr__(self, name: str, value: object) -> None:
            if name[:1] != "_" and not isinstance(getattr(type(self), name, None), property):
                raise AttributeError(f"{type(self).__name__} has no attribute {name!r} to set")
            super().__setattr__(name, value)


class Handle(Strict):
    """Something that a master owns."""

    def __init__(self, session: Session, pointer: CData, name: str) -> None:
        self._session = session
        self._raw_pointer = pointer
        self._name = name

    @property
    def name(self) -> str:
        return self._name

    @property
    def _pointer(self) -> CData:
        self._session.host.check_open()
        return self._raw_pointer

    def _do(self, name: str, *arguments: object) -> None:
        self._session.do(name, self._pointer, *arguments)

    def _get(self, name: str, *arguments: object) -> Any:
        return self._session.get(name, self._pointer, *arguments)

    def _direct(self, name: str, *arguments: object) -> Any:
        return self._session.direct(name, self._pointer, *arguments)

    def _current(self, name: str, *arguments: object) -> Any:
        self._session.update()
        return self._direct(name, *arguments)

    def _struct(self, name: str, struct_name: str, *arguments: object) -> CData:
        """Calls a function that fills the struct which is its last argument."""
        struct = new_struct(struct_name)
        self._do(name, *arguments, struct)
        return struct

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"
