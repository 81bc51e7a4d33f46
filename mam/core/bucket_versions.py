"""The versions that an S3 bucket keeps of a file, where a plain deletion only hides them."""

from typing import Any

from django.core.files.storage import default_storage

from mam.core.errors import Refused
from mam.core.messages import msg


def versions_of(path: str) -> list[Any]:
    """With its delete markers. There are none in a storage that never kept versions."""
    storage: Any = default_storage
    bucket: Any = getattr(storage, "bucket", None)
    if not (hasattr(bucket, "object_versions") and bucket.Versioning().status):
        return []
    key = f"{storage.location.strip('/')}/{path}".lstrip("/")
    return [one for one in bucket.object_versions.filter(Prefix=key) if one.object_key == key]


def erase(versions: list[Any]) -> None:
    """Erase all that can be, and name what stays. An object lock is never bypassed."""
    markers = [one for one in versions if one.size is None]
    # The markers go last, or a version that stays would come back into view.
    for group in ([one for one in versions if one.size is not None], markers):
        kept = {}
        for version in group:
            try:
                version.delete()
            except Exception as error:  # The library is optional, so its errors are not named.
                kept[version.id] = str(error)
        if kept:
            raise Refused(
                msg(
                    "The bucket still holds the versions %(versions)s of %(path)s, which may be "
                    "under an object lock: %(cause)s",
                    versions=", ".join(kept),
                    path=group[0].object_key,
                    cause=next(iter(kept.values())),
                )
            )
