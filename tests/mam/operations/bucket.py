"""A storage like an object store: no local paths, no real folders, and errors of its own."""

from dataclasses import dataclass
from itertools import count
from types import SimpleNamespace

from django.core.files.base import ContentFile
from django.core.files.storage import Storage


class BucketError(Exception):
    pass


class Bucket(Storage):
    def __init__(self):
        self.objects, self.is_full = {}, False

    def _open(self, name, mode):
        if name not in self.objects:
            raise FileNotFoundError(name)
        return ContentFile(self.objects[name], name)

    def _save(self, name, content):
        self.objects[name] = b"".join(content.chunks())
        if self.is_full:
            self.objects[name] = self.objects[name][:5]
            raise BucketError("no room at https://key:hunter2@bucket.example.test")
        return name

    def delete(self, name):
        self.objects.pop(name, None)

    def exists(self, name):
        return name in self.objects

    def size(self, name):
        return len(self.objects[name])

    def listdir(self, path):
        prefix = f"{path}/" if path else ""
        inside = [name[len(prefix) :] for name in self.objects if name.startswith(prefix)]
        folders = {name.partition("/")[0] for name in inside if "/" in name}
        return list(folders), [name for name in inside if "/" not in name]


@dataclass(eq=False)
class Version:
    """With no size, a delete marker."""

    owner: "VersionedBucket"
    object_key: str
    id: str
    size: int | None
    is_locked: bool = False

    def delete(self):
        if self.is_locked:
            raise BucketError("Access Denied because object protected by object lock.")
        self.owner.versions.remove(self)
        if not any(one.object_key == self.object_key for one in self.owner.versions):
            self.owner.objects.pop(self.object_key.removeprefix("mam/"), None)


class VersionedBucket(Bucket):
    """It has what MaM asks of django-storages' S3 storage and of its boto3 bucket."""

    location = "mam/"

    def __init__(self):
        super().__init__()
        self.versions, self.ids = [], count(1)
        self.bucket = SimpleNamespace(
            Versioning=lambda: SimpleNamespace(status="Enabled"),
            object_versions=SimpleNamespace(filter=self._starting),
        )

    def _starting(self, **asked):
        return [one for one in self.versions if one.object_key.startswith(asked["Prefix"])]

    def _save(self, name, content):
        self.versions.append(Version(self, f"mam/{name}", f"v{next(self.ids)}", content.size))
        return super()._save(name, content)

    def delete(self, name):
        self.versions.append(Version(self, f"mam/{name}", f"v{next(self.ids)}", None))
        super().delete(name)
