"""What is added to a session after it has ended: corrected stands, and the certificates issued from it."""

import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from sqlalchemy import Table, select

from flowstand.storage import schema
from flowstand.storage.database import Database
from flowstand.storage.sessions import read_exclusions


@dataclass(frozen=True)
class Amendment:
    """A corrected stand, with its snapshot. The session's newest is the one in force."""

    session_id: int
    reason: str
    software: str
    stand_file: str
    stand_text: str
    profiles: Mapping[str, str]
    time: float = field(default_factory=time.time)
    id: int = 0


@dataclass(frozen=True)
class IssuedCertificate:
    """`digest` is the hash of the data, and `amendment_id` the amendment that was in force."""

    session_id: int
    number: str
    digest: str
    amendment_id: int | None = None
    replaces: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    time: float = field(default_factory=time.time)
    id: int = 0


def _add(database: Database, table: Table, row: dict[str, Any]) -> int:
    del row["id"]
    database.upgrade()
    with database.writing() as connection:
        number: int = connection.execute(table.insert().returning(table.c.id), row).scalar_one()
    return number


def _read(database: Database, table: Table, session: int | None) -> list[dict[str, Any]]:
    query = select(table).order_by(table.c.id)
    if not database.has(table):
        return []
    with database.reading() as connection:
        rows = connection.execute(query if session is None else query.where(table.c.session_id == session))
        return [dict(row._mapping) for row in rows]


def add_amendment(database: Database, amendment: Amendment) -> Amendment:
    return replace(amendment, id=_add(database, schema.amendments, asdict(amendment)))


def read_amendments(database: Database, session: int) -> list[Amendment]:
    """Oldest first."""
    return [Amendment(**row) for row in _read(database, schema.amendments, session)]


def add_certificate(database: Database, certificate: IssuedCertificate) -> IssuedCertificate:
    return replace(certificate, id=_add(database, schema.certificates, asdict(certificate)))


def read_certificates(database: Database, session: int | None = None) -> list[IssuedCertificate]:
    """Oldest first; by default those of every session."""
    return [IssuedCertificate(**row) for row in _read(database, schema.certificates, session)]


def certificates_to_replace(database: Database, session: int) -> list[str]:
    """The numbers of those that an amendment or an exclusion has outdated, and that are not yet replaced."""
    if not (issued := read_certificates(database)):
        return []
    in_force = max((amendment.id for amendment in read_amendments(database, session)), default=None)
    excluded = set(map(str, read_exclusions(database, session)))
    replaced = {certificate.replaces for certificate in issued}
    outdated = [
        certificate.number
        for certificate in issued
        if certificate.session_id == session
        and (certificate.amendment_id != in_force or excluded & set(certificate.details.get("results", ())))
    ]
    return [number for number in dict.fromkeys(outdated) if number not in replaced]
