"""A storage like an object store: no local paths, no real folders, and errors of its own."""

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
