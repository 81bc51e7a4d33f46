import django.db.models.deletion
from django.db import migrations, models

import mam.core.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("core", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Curve",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=40, verbose_name="curve")),
                ("day", models.DateField(verbose_name="date")),
                ("points", models.JSONField()),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["day", "name"], name="marketdata__day_a0421c_idx")
                ],
            },
        ),
        migrations.CreateModel(
            name="IndexValue",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("series", models.CharField(max_length=40, verbose_name="series")),
                ("day", models.DateField(verbose_name="date")),
                ("value", mam.core.fields.ExactDecimalField(verbose_name="value")),
                ("released", models.DateField(null=True, verbose_name="released on")),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["series", "day"], name="marketdata__series_503bdb_idx")
                ],
            },
        ),
        migrations.CreateModel(
            name="PublishedPrice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "publisher",
                    models.CharField(
                        choices=[("anbima", "ANBIMA")], max_length=20, verbose_name="publisher"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("code", models.CharField(max_length=60, verbose_name="code")),
                ("row", models.IntegerField(null=True, verbose_name="row")),
                ("rate", mam.core.fields.ExactDecimalField(null=True, verbose_name="rate (%)")),
                ("pu", mam.core.fields.ExactDecimalField(null=True, verbose_name="PU")),
                ("bid", mam.core.fields.ExactDecimalField(null=True, verbose_name="bid rate (%)")),
                ("ask", mam.core.fields.ExactDecimalField(null=True, verbose_name="ask rate (%)")),
                (
                    "par_percent",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="% of PU par"),
                ),
                (
                    "duration",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="duration (du)"),
                ),
                (
                    "issuer_name",
                    models.CharField(blank=True, max_length=200, verbose_name="issuer"),
                ),
                (
                    "remuneration",
                    models.CharField(blank=True, max_length=60, verbose_name="remuneration"),
                ),
                ("maturity", models.DateField(null=True, verbose_name="maturity")),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["day", "code"], name="marketdata__day_b1ab89_idx"),
                    models.Index(fields=["code", "day"], name="marketdata__code_13d877_idx"),
                ],
            },
        ),
    ]
