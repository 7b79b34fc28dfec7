"""Opening, creating and copying a database. A file that is not ours, or not whole, is never written."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path
from urllib.parse import quote

from sqlalchemy import Connection, Engine, Table, create_engine
from sqlalchemy.exc import DBAPIError
from sqlalchemy.pool import NullPool

from flowstand.errors import FlowstandError, InputError
from flowstand.storage.schema import APPLICATION_ID, REVISION

MIGRATIONS = Path(__file__).parent / "migrations"
REVISIONS = {file.name.partition("_")[0] for file in (MIGRATIONS / "versions").glob("[0-9]*.py")}
WAL_LIMIT = 8_000_000  # bytes to which the log shrinks back once a long reader has gone
PATIENCE = 5.0  # seconds to wait for another writer


def _connect(path: Path, parameters: str, timeout: float = PATIENCE) -> sqlite3.Connection:
    # Not Path.as_uri(): it makes the server of a Windows share an authority, which SQLite refuses.
    location = path.absolute().as_posix()
    uri = f"file://{'' if location.startswith('/') else '/'}{quote(location, safe='/:')}?{parameters}"
    return sqlite3.connect(uri, uri=True, timeout=timeout, check_same_thread=False)


def _connect_to_read(path: Path) -> sqlite3.Connection:
    # A read-only connection leaves side files behind it, but one that may write folds a log left
    # by a crash into the file. So each is used where it changes nothing.
    real = path.resolve()
    if any(real.with_name(real.name + suffix).exists() for suffix in ("-wal", "-journal")):
        return _connect(path, "mode=ro")
    if not os.access(real, os.W_OK):
        return _connect(path, "immutable=1")
    connection = _connect(path, "mode=rw")
    try:  # only trying shows a read-only folder: on Windows, os.access calls every folder writable
        connection.execute("PRAGMA query_only = ON")
        connection.execute("PRAGMA schema_version").fetchall()
    except sqlite3.Error as error:
        connection.close()
        if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN):
            raise
        return _connect(path, "immutable=1")
    return connection


def _connect_to_write(path: Path, timeout: float) -> sqlite3.Connection:
    connection = _connect(path, "mode=rw")
    for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")
    connection.execute(f"PRAGMA journal_size_limit = {WAL_LIMIT}")
    connection.execute(f"PRAGMA busy_timeout = {round(timeout * 1000)}")
    return connection


def _problem(path: Path, error: BaseException) -> FlowstandError:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code == sqlite3.SQLITE_NOTADB:
        return InputError(f"{path} is not a flowstand database")
    if code == sqlite3.SQLITE_CORRUPT:
        return InputError(f"{path} is damaged ({error}) and is left as it is: keep it, and use a backup")
    return FlowstandError(f"{path}: {error}")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except DBAPIError as error:
        raise _problem(path, error.orig or error) from error
    except sqlite3.Error as error:
        raise _problem(path, error) from error


def _migrate(engine: Engine) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    with engine.begin() as connection:
        connection.exec_driver_sql("BEGIN IMMEDIATE")  # the driver would commit each table on its own
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


class Database:
    """A checked database. Connections are short-lived, so that no reader makes the log grow."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._engine = create_engine("sqlite://", creator=lambda: _connect_to_read(path), poolclass=NullPool)
        if not path.is_file():
            raise InputError(f"there is no database {path}")
        with self.reading() as connection:
            if connection.exec_driver_sql("PRAGMA application_id").scalar() != APPLICATION_ID:
                raise InputError(f"{path} is not a flowstand database")
        revision = self._revision()
        if revision not in REVISIONS:
            raise InputError(
                f"{path} was written by a newer flowstand (format {revision}): upgrade flowstand"
            )

    def _revision(self) -> str:
        with self.reading() as connection:
            return str(connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar())

    def has(self, table: Table) -> bool:
        """An older format is read as it is, and a table that it lacks is empty."""
        query = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ?"
        with self.reading() as connection:
            return connection.exec_driver_sql(query, (table.name,)).first() is not None

    def upgrade(self) -> Path | None:
        """Bring the format up to date, for whoever is about to write. Returns the backup made before."""
        if (revision := self._revision()) == REVISION:
            return None
        names = (f"{self.path.name}.format-{revision}{f'-{n}' * (n > 1)}.backup" for n in count(1))
        backup = next(path for path in map(self.path.with_name, names) if not path.exists())
        self.backup(backup)
        with _explained(self.path):
            _migrate(self.writer())
        return backup

    @classmethod
    def for_recording(cls, path: Path) -> "Database":
        """Create the database if there is none; else make sure that it is whole before adding to it."""
        if not path.exists() or (path.is_file() and path.stat().st_size == 0):
            with _replacing(path) as draft:
                with closing(_connect(draft, "mode=rwc")) as first:
                    first.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                _migrate(
                    create_engine(
                        "sqlite://", creator=lambda: _connect_to_write(draft, 1), poolclass=NullPool
                    )
                )
        database = cls(path)
        with database.reading() as connection:
            verdict = connection.exec_driver_sql("PRAGMA quick_check(1)").scalar()
        if verdict != "ok":
            raise InputError(
                f"{path} is damaged and is left as it is: keep it, and record to another database"
            )
        database.upgrade()
        return database

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with _explained(self.path), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction: all of it is stored, or none."""
        with _explained(self.path), self.writer().begin() as connection:
            yield connection

    def writer(self, timeout: float = PATIENCE) -> Engine:
        return create_engine(
            "sqlite://", creator=lambda: _connect_to_write(self.path, timeout), poolclass=NullPool
        )

    def backup(self, target: Path) -> None:
        """A consistent copy in one file, also while a station writes."""
        if target.exists():
            raise InputError(f"{target} exists already: name a new file for the backup")
        with (
            _replacing(target) as draft,
            closing(_connect_to_read(self.path)) as source,
            closing(_connect(draft, "mode=rwc")) as copy,
        ):
            source.backup(copy)
            if copy.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                raise InputError(f"{self.path} is damaged, so no backup was made: copy the file as it is")


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the name only once it is complete."""
    path = path.resolve()
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}")
    if (log := path.with_name(path.name + "-wal")).exists() and log.stat().st_size:
        raise InputError(f"{log} belongs to a database that was moved: put it beside that database")
    draft = path.with_name(f"{path.name}.{os.getpid()}.draft")
    try:
        with _explained(path):
            yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
