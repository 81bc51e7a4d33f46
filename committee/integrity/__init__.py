"""The committee's checks for `verify_audit`. Importing a module registers its checks."""

from committee.integrity import atas, earlier_atas, manual, meetings, reports, votes  # noqa: F401
