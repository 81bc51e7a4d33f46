"""Time limits for the S3 storage, whose own are five tries of a minute each."""

from typing import Any


def config(options: dict[str, Any], seconds: float) -> Any:
    """It replaces the storage's own, so it repeats the options that go into that one."""
    # Only the `s3` extra installs it.
    from botocore.config import Config

    return Config(
        connect_timeout=seconds,
        read_timeout=seconds,
        retries={"total_max_attempts": 3, "mode": "standard"},
        s3={"addressing_style": options.get("addressing_style")},
        signature_version=options.get("signature_version"),
        proxies=options.get("proxies"),
    )
