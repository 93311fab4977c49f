"""A whole study as one ZIP file: `study.json`, and the stores and files that it lists."""

import json
import zipfile
from pathlib import Path

import axicon
from axicon._files import replacing
from axicon._formats.stored import STUDY
from axicon._formats.writers.series import Progress
from axicon_client._records import Study
from axicon_server.archive.check import read_original
from axicon_server.archive.folders import Folders
from axicon_server.results.images import store_with_provenance

FORMAT = 1


def size_of_study(study: Study) -> int:
    echoes = sum(r.size + (r.original.size if r.original else 0) for r in study.recordings)
    return echoes + sum(result.size for result in study.results)


def write_study(study: Study, folders: Folders, path: Path, progress: Progress) -> None:
    recordings = {item.id: item for item in study.recordings}
    stores = {
        f"recordings/{item.id}/echoes.zarr": folders.open_echoes(item.id, item.n_frames)
        for item in study.recordings
    } | {
        f"results/{item.id}.zarr": store_with_provenance(
            item, recordings[item.recording_id], folders
        )
        for item in study.results
    }
    total = size_of_study(study)
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        manifest = {
            "axicon_study": FORMAT,
            "axicon_version": axicon.__version__,
            "study": study.model_dump(mode="json") | {"jobs": []},
        }
        archive.writestr(STUDY, json.dumps(manifest, indent=2))
        for folder, group in stores.items():
            for name, content in group.files():
                archive.writestr(f"{folder}/{name}", content)
                progress(min(file.tell(), total), total)
        for item in study.recordings:
            if original := item.original:
                source, what = folders.original(item.id, original.name), f"recording {item.id}"
                with archive.open(f"recordings/{item.id}/original", "w", force_zip64=True) as copy:
                    for piece in read_original(source, original.sha256, what):
                        copy.write(piece)
                        progress(min(file.tell(), total), total)
