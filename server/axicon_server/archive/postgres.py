"""Connections to PostgreSQL that notice when it has stopped answering.

A frozen server keeps its sockets open, and its own timeouts are frozen with it. A plain deadline
would also cut a long statement short. So after a short silence, a second connection is tried: a
server that is only busy answers that, and a frozen one does not.
"""

import math
import threading
import time
from collections.abc import Generator
from typing import Any, TypeVar

import psycopg
from sqlalchemy import Connection, Engine, event
from sqlalchemy.exc import DBAPIError

LOCK_TIMEOUT = 30.0
"""How long a request waits for another's transaction, in s, as on SQLite."""

_Result = TypeVar("_Result")

_WRITE_LOCK = 0x617869636F6E
_PROBE_EVERY = 2.0
_BEGIN_TIMEOUT = 5.0
_ANSWER_TIMEOUT = 60.0
# A URL may set these otherwise. The keepalives end a connection whose other end has vanished.
_DEFAULTS = {"connect_timeout": 5, "keepalives_idle": 30, "keepalives_interval": 10}
_NO_TIMEOUTS = """
    SELECT set_config(name, '0', true) FROM pg_settings WHERE name IN (
        'statement_timeout', 'lock_timeout',
        'idle_in_transaction_session_timeout', 'transaction_timeout'
    )
"""


class NoAnswerError(psycopg.OperationalError):
    def __init__(self) -> None:
        super().__init__("PostgreSQL does not answer")


class Postgres:
    """Opens an engine's connections, and begins their transactions."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._parameters: dict[str, Any] = {}
        self._probing = threading.Lock()
        self._answered = -math.inf
        self._frozen = False
        event.listen(engine, "do_connect", self._connect)

    def begin(self, *, write: bool, patient: bool) -> Connection:
        """Return a connection in a new transaction. BEGIN doubles as the pool's ping."""
        try:
            return self._begin(write=write, patient=patient)
        except DBAPIError as error:
            if not error.connection_invalidated:
                raise
        # The pooled connection was stale, as after a restart, and the pool has now been emptied.
        return self._begin(write=write, patient=patient)

    def answers(self) -> bool:
        """Say whether the server answers a new connection. Threads share one attempt."""
        with self._probing:
            if not self._frozen and time.monotonic() - self._answered > _PROBE_EVERY:
                if self._probe():
                    self._answered = time.monotonic()
                else:
                    self._note_frozen()
            return not self._frozen

    def _begin(self, *, write: bool, patient: bool) -> Connection:
        if self._frozen:  # At once, or waiting requests would use up the server's threads.
            raise DBAPIError(None, None, NoAnswerError())
        connection = self._engine.connect()
        try:
            watched = connection.connection.driver_connection
            assert isinstance(watched, _WatchedConnection)
            watched.probe_after, watched.timeout = _PROBE_EVERY, _BEGIN_TIMEOUT
            # A writer must see what was committed while it waited for the lock.
            level = "READ COMMITTED" if write else "REPEATABLE READ"
            connection.exec_driver_sql(f"BEGIN ISOLATION LEVEL {level}")
            watched.timeout = _ANSWER_TIMEOUT
            if patient:
                connection.exec_driver_sql(_NO_TIMEOUTS)
                watched.probe_after, watched.timeout = _ANSWER_TIMEOUT, math.inf
            if write:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")
        except BaseException:
            connection.close()
            raise
        return connection

    def _connect(self, _: Any, __: Any, ___: Any, parameters: dict[str, Any]) -> Any:
        # Left to take a database's SQL_ASCII, psycopg would return bytes in place of text.
        self._parameters = _DEFAULTS | parameters | {"client_encoding": "UTF8", "autocommit": True}
        try:
            connection = _WatchedConnection.connect(**self._parameters)
        except psycopg.errors.ConnectionTimeout:
            with self._probing:
                self._note_frozen()
            raise NoAnswerError from None
        connection.server = self
        try:
            connection.execute(f"SET lock_timeout = {round(LOCK_TIMEOUT * 1000)}")
        except BaseException:
            connection.close()
            raise
        return connection

    def _probe(self) -> bool:
        try:
            psycopg.connect(**self._parameters).close()
        except psycopg.Error as error:  # A refusal, such as of one client too many, is an answer.
            return not isinstance(error, psycopg.errors.ConnectionTimeout)
        return True

    def _note_frozen(self) -> None:
        def wait_for_thaw() -> None:
            while not self._probe():
                pass
            self._answered, self._frozen = time.monotonic(), False

        if not self._frozen:
            self._frozen = True
            threading.Thread(target=wait_for_thaw, name="postgres-probe", daemon=True).start()


class _WatchedConnection(psycopg.Connection[Any]):
    """Closes itself after `timeout` s of silence, or after `probe_after` s of a frozen server."""

    server: Postgres
    probe_after = _PROBE_EVERY
    timeout = _ANSWER_TIMEOUT

    def wait(self, gen: Generator[Any, Any, _Result], *arguments: Any, **options: Any) -> _Result:
        """psycopg waits here for every statement, commit and rollback."""
        try:
            return super().wait(self._watch(gen), *arguments, **options)
        except NoAnswerError:
            self.close()
            raise

    def _watch(self, exchange: Generator[Any, Any, _Result]) -> Generator[Any, Any, _Result]:
        """Pass an exchange through. psycopg resumes it every 0.1 s, with 0 if nothing came."""
        heard = time.monotonic()
        try:
            awaited = next(exchange)
            while True:
                if ready := (yield awaited):
                    heard = time.monotonic()
                elif self._is_lost(silence=time.monotonic() - heard):
                    raise NoAnswerError
                awaited = exchange.send(ready)
        except StopIteration as end:
            result: _Result = end.value
            return result

    def _is_lost(self, silence: float) -> bool:
        return silence > self.timeout or (silence > self.probe_after and not self.server.answers())
