import django.db.models.deletion
from django.db import migrations, models

import mam.core.fields


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0003_exchange_closures"),
        ("marketdata", "0002_trades_by_code"),
    ]

    operations = [
        migrations.AddField(
            model_name="listedclose",
            name="distribution",
            field=models.SmallIntegerField(null=True),
        ),
        migrations.CreateModel(
            name="CorporateAction",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="ex date")),
                ("code", models.CharField(max_length=60, verbose_name="code")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("dividendo", "Dividend"),
                            ("jcp", "Interest on equity (JCP)"),
                            ("rendimento", "Fund's income"),
                            ("amortizacao", "Amortisation or return of capital"),
                            ("outro", "Other distribution"),
                            ("desdobramento", "Share split"),
                            ("grupamento", "Reverse split"),
                            ("bonificacao", "Bonus issue"),
                        ],
                        max_length=14,
                        verbose_name="kind",
                    ),
                ),
                (
                    "amount",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="cash per unit"),
                ),
                (
                    "before",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="units before"),
                ),
                ("after", mam.core.fields.ExactDecimalField(null=True, verbose_name="units after")),
                ("withdrawn", models.BooleanField(default=False)),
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
                "verbose_name": "corporate action",
                "indexes": [
                    models.Index(fields=["code", "day"], name="marketdata__code_3aae39_idx")
                ],
            },
        ),
    ]
