"""The audit log's route."""

from typing import Annotated

from fastapi import APIRouter, Query

from axicon_client._people import AuditEntry
from axicon_server.audit import service
from axicon_server.audit.service import AuditFilter
from axicon_server.dependencies import TheVisit

router = APIRouter(tags=["audit"])


@router.get("/audit")
def read_audit(wanted: Annotated[AuditFilter, Query()], visit: TheVisit) -> list[AuditEntry]:
    """Give the newest entries: all for an administrator, and otherwise those of your studies."""
    return service.read_audit(visit, wanted)
