"""What a study's row repeats of its contents, so that a search reads one table."""

import unicodedata

from sqlalchemy import func, select
from sqlalchemy.orm import object_session

from axicon_server.archive.tables import RecordingRow, ResultRow, StudyRow


def index(study: StudyRow) -> None:
    """Bring the row up to date. Call it after any change to what the study holds."""
    recordings = [recording for recording in study.recordings if not recording.deleted]
    tags = sorted(tag.name for tag in study.tags)
    probes = sorted({recording.probe for recording in recordings})
    texts = [study.title, *tags, *(n.text for n in study.notes), *(r.name for r in recordings)]
    study.search_text = " ".join(dict.fromkeys(fold(" ".join(texts)).split()))
    study.probe_text = "\n".join(map(probe_words, probes))
    study.summary = {
        "tags": tags,
        "probes": probes,
        "n_recordings": len(recordings),
        "n_results": _count_results(study),
        "has_thumbnail": any(recording.has_thumbnail for recording in recordings),
    }


def fold(text: str) -> str:
    """Drop case and accents here, since the two databases would each do it differently."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def probe_words(text: str) -> str:
    """Space out a probe's words, so that 5 MHz does not find 3.5 MHz."""
    return f" {' '.join(fold(text).replace('×', 'x').replace(',', ' ').split())} "


def _count_results(study: StudyRow) -> int:
    if (session := object_session(study)) is None:
        return 0
    kept = RecordingRow.deleted.is_(None), ResultRow.deleted.is_(None)
    results = select(func.count()).select_from(RecordingRow).join(ResultRow)
    return session.scalar(results.where(RecordingRow.study_id == study.id, *kept)) or 0
