import django.utils.timezone
from django.db import migrations, models

from mam.core import encryption


def erase_what_is_freed(apps, schema_editor):
    """Or SQLite would leave the clear keys in the unused parts of its file."""
    if schema_editor.connection.vendor == "sqlite":
        schema_editor.execute("PRAGMA secure_delete=ON")


def encrypt(apps, schema_editor):
    if guards := apps.get_model("core", "Safeguard").objects.exclude(totp_key=""):
        name = encryption.next_key()
        apps.get_model("core", "EncryptionKey").objects.create(name=name)
        for guard in guards:
            guard.totp_key = encryption.encrypt_under(name, guard.totp_key)
            guard.save(update_fields=["totp_key"])


def decrypt(apps, schema_editor):
    for guard in apps.get_model("core", "Safeguard").objects.exclude(totp_key=""):
        guard.totp_key = encryption.decrypt(guard.totp_key)
        guard.save(update_fields=["totp_key"])


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0009_submissions"),
    ]

    operations = [
        migrations.RunPython(erase_what_is_freed, migrations.RunPython.noop),
        migrations.CreateModel(
            name="EncryptionKey",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=16)),
                ("since", models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
        migrations.AlterField(
            model_name="safeguard",
            name="totp_key",
            field=models.TextField(blank=True),
        ),
        migrations.RunPython(encrypt, decrypt),
    ]
