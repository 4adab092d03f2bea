"""Things that take time. Each is written once, and can block or be awaited.

    device.read_item("1/1/7")                    blocks
    await device.read_item.aio("1/1/7")          in asyncio
    pending = device.read_item.start("1/1/7")    returns at once
"""

import abc
import asyncio
import functools
import math
import os
import select
import threading
from collections.abc import Callable
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, overload

from ._host import Inbox, Session
from ._native import CData, ffi, from_seconds, from_timeout, lib, to_bytes, to_seconds, to_text
from .errors import BusyError, CancelledError, ClosedError, Error, Status, error_for

T = TypeVar("T")
Owner = TypeVar("Owner")
P = ParamSpec("P")

_POLL_INTERVAL = 0.002  # for a condition that no descriptor announces, and in virtual time
_MOST_FINDINGS = 65536


class Pending(abc.ABC, Generic[T]):
    """Something that has been started, and ends with a result or an Error."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._lock = threading.RLock()
        self._outcome: tuple[T] | Callable[[], Error] | None = None

    def done(self) -> bool:
        with self._lock:
            if self._outcome is None:
                try:
                    self._outcome = self._poll()
                except Error as error:
                    self._fail(error)
            return self._outcome is not None

    def cancel(self) -> None:
        """Makes it end with CancelledError, unless it has ended. Any thread.

        A request that is already on the wire may still take effect in the device.
        """
        with self._lock:
            if self._outcome is None and self._withdraw():
                self._fail(CancelledError("cancelled by the script", Status.CANCELLED))

    def result(self) -> T:
        """Waits for the end. Ctrl-C cancels it."""
        try:
            while not self.done():
                self._block()
        except BaseException:
            self.cancel()
            raise
        return self._unwrap()

    async def aio(self) -> T:
        """As result(), for asyncio. Cancelling the task cancels it."""
        try:
            while not self.done():
                await self._suspend()
        except BaseException:
            self.cancel()
            raise
        return self._unwrap()

    @abc.abstractmethod
    def _poll(self) -> tuple[T] | None:
        """Gives the result once there is one, or raises the failure."""

    def _withdraw(self) -> bool:
        """Undoes what was started. False if it is too late for that."""
        return True

    def _descriptor(self) -> int | None:
        """What becomes readable when it is time to poll again."""
        return None

    def _time_left(self) -> float:
        return math.inf

    def _fail(self, error: Error) -> None:
        # The exception itself is not kept: its traceback would tie the master into a reference
        # cycle, and so put off the closing of one that the script has dropped.
        self._outcome = functools.partial(
            type(error), error.message, error.status, error.code, error.data
        )

    def _unwrap(self) -> T:
        assert self._outcome is not None
        if isinstance(self._outcome, tuple):
            return self._outcome[0]
        raise self._outcome()

    def _interval(self, descriptor: int | None) -> float:
        longest = _POLL_INTERVAL if descriptor is None else self._session.longest_wait
        return max(min(longest, self._time_left()), 1e-9)

    def _block(self) -> None:
        if self._session.host.virtual:
            self._session.advance(self._interval(None))
            return
        descriptor = self._descriptor()
        poll = select.poll()
        if descriptor is not None:
            poll.register(descriptor, select.POLLIN)
        poll.poll(1000 * self._interval(descriptor))

    async def _suspend(self) -> None:
        descriptor = self._descriptor()
        if self._session.host.virtual:
            self._block()
            await asyncio.sleep(0)
        elif descriptor is None:
            await asyncio.sleep(self._interval(None))
        else:
            await _readable(descriptor, self._interval(descriptor))


async def _readable(descriptor: int, timeout: float) -> None:
    loop = asyncio.get_running_loop()
    ready = asyncio.Event()
    own = os.dup(descriptor)  # asyncio keeps one reader for each number, and tasks may share ours
    timer = loop.call_later(timeout, ready.set)
    try:
        loop.add_reader(own, ready.set)
        await ready.wait()
    finally:
        timer.cancel()
        loop.remove_reader(own)
        os.close(own)


def _deadline(session: Session, timeout: float | None) -> float:
    return math.inf if timeout is None else session.now() + to_seconds(from_seconds(timeout))


class Wait(Pending[T]):
    """Ends when `poll` gives a result or, after `timeout`, with what `expire` gives or raises."""

    def __init__(
        self,
        session: Session,
        poll: Callable[[], tuple[T] | None],
        timeout: float | None,
        expire: Callable[[], T],
        descriptor: int | None = None,
    ) -> None:
        super().__init__(session)
        self._look = poll
        self._expire = expire
        self._readable = descriptor
        self._deadline = _deadline(session, timeout)

    def _poll(self) -> tuple[T] | None:
        outcome = self._look()
        if outcome is None and self._time_left() < 0.5e-9:
            return (self._expire(),)
        return outcome

    def _descriptor(self) -> int | None:
        return self._readable

    def _time_left(self) -> float:
        return self._deadline - self._session.now()


def wait_until(
    session: Session,
    condition: Callable[[], object],
    timeout: float | None,
    explain: Callable[[], str],
) -> Pending[None]:
    def poll() -> tuple[None] | None:
        session.host.check_open()
        return (None,) if condition() else None

    def expire() -> None:
        raise error_for(Status.TIMEOUT, f"after {timeout:g} s, {explain()}")

    return Wait(session, poll, timeout, expire)


def reply_data(reply: CData) -> bytes:
    return to_bytes(reply.data, reply.length)


def no_result(reply: CData) -> None:
    return None


class Request(Pending[T]):
    """One of the library's requests: the C `function`, given `arguments` and the common ones.

    `parse` makes the result from the fm_reply, and `found` receives each fm_finding. A `patient`
    request waits for room where another would raise BusyError. That suits reads only: a write that
    waited here would escape the cancelling that comes with going idle.
    """

    def __init__(
        self,
        session: Session,
        network: CData,
        function: str,
        arguments: tuple[object, ...],
        timeout: float | None,
        parse: Callable[[CData], T],
        *,
        found: Callable[[CData], None] | None = None,
        patient: bool = False,
    ) -> None:
        super().__init__(session)
        self._network = network
        self._function = function
        self._arguments = (*arguments, from_timeout(timeout))
        self._parse = parse
        self._found = found
        self._patient = patient
        self._inbox: Inbox | None = Inbox(_MOST_FINDINGS)
        self._id = ffi.new("fm_request_id *")
        try:
            self._submit(self._inbox)
        except BaseException:
            self._withdraw()
            raise

    def _submit(self, inbox: Inbox) -> None:
        lib.fmpy_inbox_retain(inbox.pointer)
        try:
            common = (lib.fmpy_on_reply, inbox.pointer, self._id)
            self._session.do(self._function, *self._arguments, *common)
        except BusyError:
            if not self._patient:
                raise
        finally:
            if not self._id[0]:
                lib.fmpy_inbox_release(inbox.pointer)

    def _poll(self) -> tuple[T] | None:
        inbox = self._inbox
        assert inbox is not None
        self._session.pump()
        if not self._id[0]:
            self._submit(inbox)
        while (record := inbox.take()) is not None and record.kind == lib.FMPY_FINDING:
            if self._found is not None:
                self._found(record.finding)
        if inbox.take_lost():
            raise error_for(Status.NO_MEMORY, "there was no memory for the reply")
        if record is None:
            self._session.host.check_open()
            return None
        reply = record.reply
        if reply.status != lib.FM_OK:
            raise error_for(reply.status, to_text(reply.message), reply.code, reply_data(reply))
        return (self._parse(reply),)

    def _withdraw(self) -> bool:
        return not self._id[0] or self._session.cancel(self._network, self._id[0])

    def done(self) -> bool:
        done = super().done()
        if done:
            self._inbox = None  # a script may keep more results than it may have descriptors
        return done

    def _descriptor(self) -> int | None:
        inbox = self._inbox
        return inbox.descriptor if inbox is not None and self._id[0] else None


class BoundOperation(Generic[P, T]):
    """A method that takes time. Calling it blocks; `aio` and `start` take the same arguments."""

    def __init__(self, start: Callable[P, Pending[T]]) -> None:
        self._start = start
        functools.update_wrapper(self, start)

    def __call__(self, *arguments: P.args, **keywords: P.kwargs) -> T:
        return self._start(*arguments, **keywords).result()

    async def aio(self, *arguments: P.args, **keywords: P.kwargs) -> T:
        return await self._start(*arguments, **keywords).aio()

    def start(self, *arguments: P.args, **keywords: P.kwargs) -> Pending[T]:
        return self._start(*arguments, **keywords)


class Operation(Generic[P, T]):
    """What @operation leaves in a class."""

    def __init__(self, method: Any) -> None:
        self._method = method
        self.__doc__ = method.__doc__
        self.__wrapped__ = method

    @overload
    def __get__(self, instance: None, owner: type) -> "Operation[P, T]":
        ...

    @overload
    def __get__(self, instance: object, owner: type) -> BoundOperation[P, T]:
        ...

    def __get__(self, instance: object, owner: type) -> "Operation[P, T] | BoundOperation[P, T]":
        return self if instance is None else BoundOperation(self._method.__get__(instance, owner))


def operation(method: Callable[Concatenate[Owner, P], Pending[T]]) -> Operation[P, T]:
    """Gives the three forms to a method that returns a Pending."""
    return Operation(method)


class Stream(Generic[T]):
    """What the loop reports, for `for` and `async for`. Each item goes to one reader.

    It ends when `timeout` seconds have passed since it was made, or the master has been closed, and
    all that came before has been taken.
    """

    def __init__(
        self, session: Session, inbox: Inbox, take: Callable[[], T | None], timeout: float | None
    ) -> None:
        self._session = session
        self._inbox = inbox
        self._take = take
        self._deadline = _deadline(session, timeout)

    def _poll(self) -> tuple[T | None] | None:
        closed = self._session.host.closed
        try:
            self._session.pump()
        except ClosedError:
            raise
        except Error:
            # The last words of a controller that has gone come before the news of that.
            if (item := self._take()) is None:
                raise
            return (item,)
        item = self._take()
        return (item,) if item is not None or closed else None

    def _next(self) -> Pending[T | None]:
        timeout = max(self._deadline - self._session.now(), 0)
        return Wait(self._session, self._poll, timeout, lambda: None, self._inbox.descriptor)

    def __iter__(self) -> "Stream[T]":
        return self

    def __next__(self) -> T:
        item = self._next().result()
        if item is None:
            raise StopIteration
        return item

    def __aiter__(self) -> "Stream[T]":
        return self

    async def __anext__(self) -> T:
        item = await self._next().aio()
        if item is None:
            raise StopAsyncIteration
        return item
