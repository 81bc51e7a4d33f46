"""The pack's instructions, for someone who does not have this application."""

from collections.abc import Sequence
from datetime import date
from textwrap import fill

from django.utils import translation
from django.utils.translation import gettext

from mam.core import wording
from mam.core.messages import Message
from mam.core.models import Installation
from mam.evidence.archive import MANIFEST, ROOT_CERTIFICATE, SIGNATURE, Archive

LANGUAGES = {"LEIAME.txt": "pt-br", "README.txt": "en"}
# Where an auditor's copy keeps the pack's own instructions and seal.
ORIGINAL = "original/"
FINGERPRINT = f"openssl x509 -in {ROOT_CERTIFICATE} -noout -subject -fingerprint -sha256"
SIGNED = f"""openssl cms -verify -binary -inform DER -in {SIGNATURE} -content {MANIFEST} \\
  -CAfile {ROOT_CERTIFICATE} -purpose any -no_check_time -out /dev/null -signer /dev/stdout \\
  | openssl x509 -noout -subject"""
HASHES = f"""sha256sum -c --quiet {MANIFEST} &&
test "$(find . -type f | wc -l)" -eq "$(($(wc -l < {MANIFEST}) + 2))" && echo OK"""
CHAIN = """python3 -c '
import hashlib, json
head = "0" * 64
for number, line in enumerate(open("log/events.jsonl", "rb"), 1):
  event = json.loads(line)
  assert (event[0], event[-1]) == (number, head), number
  head = hashlib.sha256(line.rstrip()).hexdigest()
assert open("log/head.txt").read().split() == [str(number), head]
print(number, head)'"""
CHAIN_WITH_GAPS = CHAIN.replace("head = hashlib", "head = event[1] if len(event) == 3 else hashlib")


def add_to(
    archive: Archive,
    first: date,
    last: date,
    notes: Sequence[Message] = (),
    is_copy: bool = False,
    is_sample: bool = False,
) -> None:
    for name, language in LANGUAGES.items():
        with translation.override(language):
            archive.add(name, [text(first, last, notes, is_copy, is_sample).encode()])


def text(
    first: date,
    last: date,
    notes: Sequence[Message] = (),
    is_copy: bool = False,
    is_sample: bool = False,
) -> str:
    heading = gettext("Evidence pack of %(name)s, from %(first)s to %(last)s") % {
        "name": " ".join(str(Installation.get()).split()),
        "first": wording.day(first),
        "last": wording.day(last),
    }
    steps = {
        gettext(
            "Compare the root certificate's fingerprint with one that the institution gave you "
            "by another route. Without that, the steps below do not show who made the pack."
        ): FINGERPRINT,
        gettext(
            "Check the signature on the manifest, and that the signer is the institution's seal. "
            "The certificates' dates are ignored, so that this still works after they expire."
        ): SIGNED,
        gettext("Check that no file was changed, removed or added."): HASHES,
        gettext(
            "Recompute the audit chain. Each line is an event. Its SHA-256, without the line "
            "break, is the last field of the next line. Each ata prints one of these hashes."
        ): CHAIN_WITH_GAPS if is_copy else CHAIN,
    }
    if is_sample:
        # It has the chain's head, and none of its events.
        steps.popitem()
    folders = _sample_folders() if is_sample else _folders()
    blocks = [
        heading,
        "\n".join(f"{name:<16}{words}" for name, words in folders.items()),
    ]
    if is_copy:
        about = gettext(
            "This is an auditor's copy. In log/events.jsonl, an event from outside the auditor's "
            "period has only its number and hashes, which cannot be recomputed here. An attached "
            "report of days outside that period is left out. The other files are unchanged. The "
            "folder original/ has the seal of the whole pack, and its instructions, which say "
            "what was not final."
        )
        blocks.append(fill(about, 90))
    if notes:
        lines = (f"- {wording.say(note)}" for note in notes)
        blocks.append("\n".join([gettext("What is not final:"), *lines]))
    blocks.append(gettext("Unzip into an empty folder, and run these commands there."))
    for number, (words, command) in enumerate(steps.items(), 1):
        # Not indented: Python would refuse the pasted lines.
        blocks += [fill(f"{number}. {words}", 90), f"```\n{command}\n```"]
    return "\n\n".join(blocks) + "\n"


def _folders() -> dict[str, str]:
    return {
        "atas/": gettext("Sealed atas, with their signatures"),
        "earlier/": gettext("Atas from before MaM, as they were filed. MaM did not seal them"),
        "attachments/": gettext("Attachments of meetings and proposals"),
        "proposals/": gettext("Proposals as the members saw them, and the votes"),
        "policies/": gettext("Policies in force or approved in the period"),
        "manual/": gettext(
            "The pricing manual in force on each day, drawn afresh, and its registered copies"
        ),
        "days/": gettext("Each day's prices, funds, positions, provisions, exceptions and reports"),
        "days.csv": gettext("Each version of each day, and whether it stands"),
        "sources/": gettext("Imported files, form entries and quote evidence"),
        "log/": gettext("The whole audit chain, and the period's events as a spreadsheet"),
        "files.csv": gettext("Each stored file's original name, and any that was disposed of"),
    }


def _sample_folders() -> dict[str, str]:
    return {
        "sample.csv": gettext("Each asset and date that was asked for, and what was found"),
        "prices.csv": gettext("Their prices"),
        "positions.csv": gettext("Each fund's lots of them"),
        "exceptions.csv": gettext("The exceptions that they raised"),
        "assets/": gettext("Each price's sources, inputs, cash flows, terms and market data"),
        "policies/": gettext("The decisions behind the prices, and the hashes of their atas"),
        "files.csv": gettext("The source files' hashes. The files have other assets, and stay out"),
        "log/": gettext("The head of the audit chain"),
    }
