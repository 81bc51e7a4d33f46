"""The ways out. Each module has `checked`, for an address, and `send`, which returns a receipt.

Both refuse with `Refused`. `send` checks the address again, since the settings may have changed.
"""

from types import ModuleType

from mam.delivery.channels import email, folder, webhook
from mam.delivery.models import Channel

CHANNELS: dict[str, ModuleType] = {
    Channel.FOLDER: folder,
    Channel.WEBHOOK: webhook,
    Channel.EMAIL: email,
}
