"""A packed file reads as the file inside it."""

import gzip
import io
import tarfile

import pytest

from mam.core import limits
from mam.core.reading import BadFile, Document
from scripts.fuzz_samples import tarred, zipped

TEXT = b"serie;data;valor\nCDI;11/02/2025;13,15\n"
PACKED = gzip.compress(TEXT)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("cdi.csv.GZ", PACKED),
        ("cdi.csv.gz", gzip.compress(TEXT[:9]) + gzip.compress(TEXT[9:])),
        ("a.zip", zipped({"cdi.csv.gz": PACKED})),
        ("a.tar", tarred({"cdi.csv": TEXT})),
        ("a.tgz", gzip.compress(tarred({"day/._cdi.csv": b"x", "./day/cdi.csv": TEXT}))),
    ],
    ids=["gzip", "in two parts", "in a zip", "tar", "from a Mac"],
)
def test_the_file_inside(name, data):
    document = Document(name, data)
    assert (document.member.name, document.content) == ("cdi.csv", TEXT)
    assert list(document.lines("latin-1")) == TEXT.decode().splitlines(keepends=True)


def link():
    with tarfile.open(fileobj=(output := io.BytesIO()), mode="w") as archive:
        entry = tarfile.TarInfo("a.csv")
        entry.type, entry.linkname = tarfile.SYMTYPE, "b.csv"
        archive.addfile(entry)
    return output.getvalue()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (PACKED[:-5], "cut off"),
        (PACKED[:-8] + bytes(4) + PACKED[-4:], "damaged"),
        (tarred({"a": TEXT * 100})[:1000], "cut off"),
        (tarred({"a": TEXT, "b": TEXT}), "holds 2 files"),
        (link(), "holds no file"),
        (gzip.compress(gzip.compress(gzip.compress(PACKED))), "nested"),
    ],
    ids=["cut", "checksum", "cut tar", "two files", "link", "nested"],
)
def test_refusals(data, cause):
    with pytest.raises(BadFile, match=cause):
        assert Document("a.gz", data).content


def test_a_gzip_is_measured_whatever_size_it_declares(monkeypatch):
    monkeypatch.setattr(limits, "STREAMED_MB", 1)
    with pytest.raises(BadFile, match="more than 1 MB"):
        assert Document("a.gz", gzip.compress(bytes(2 * limits.MB)) + PACKED).member


@pytest.mark.parametrize("data", [TEXT + b"\0", TEXT + b"\0\r\n", TEXT[:-1] + b"\0"])
def test_one_nul_at_the_end_is_dropped(data):
    assert Document("a", data).text.split() == TEXT.decode().split()
