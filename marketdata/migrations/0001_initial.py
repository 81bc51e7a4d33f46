from decimal import Decimal

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import mam.core.fields
from mam.core.first_migration import FirstMigration


class Migration(FirstMigration):
    dependencies = [
        ("core", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Turn",
            fields=[
                ("job", models.CharField(max_length=20, primary_key=True, serialize=False)),
                ("holder", models.CharField(max_length=32)),
                ("until", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="AcceleratedListing",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.CharField(max_length=60, verbose_name="code")),
                ("day", models.DateField(verbose_name="date")),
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
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="LateFeed",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("feed", models.CharField(max_length=40, verbose_name="source")),
                ("day", models.DateField(verbose_name="date")),
                ("cutoff", models.DateTimeField(verbose_name="cut-off")),
            ],
            options={
                "verbose_name": "late source",
                "constraints": [
                    models.UniqueConstraint(
                        models.F("day"), models.F("feed"), name="late_once_a_day"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Membership",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "contributor",
                    models.CharField(db_index=True, max_length=200, verbose_name="identifier"),
                ),
                ("name", models.CharField(max_length=200, verbose_name="contributor")),
                ("cnpj", models.CharField(blank=True, max_length=14, verbose_name="CNPJ")),
                ("since", models.DateField(null=True, verbose_name="in the pool from")),
                ("until", models.DateField(null=True, verbose_name="in the pool until")),
                (
                    "admission",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("volume", "Among B3's top 50 by volume"),
                            ("formador", "Market maker"),
                            ("disponibilidade", "Availability"),
                        ],
                        max_length=20,
                        verbose_name="reason for admission",
                    ),
                ),
                (
                    "top_dealer",
                    models.BooleanField(
                        default=False, verbose_name="among ANBIMA's top ten dealers"
                    ),
                ),
                ("reviewed_on", models.DateField(null=True, verbose_name="last reviewed on")),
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
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="VendorPrice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("code", models.CharField(max_length=60, verbose_name="asset")),
                ("rate", mam.core.fields.ExactDecimalField(null=True, verbose_name="rate (%)")),
                ("pu", mam.core.fields.ExactDecimalField(null=True, verbose_name="PU")),
                (
                    "volatility",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="volatility (%)"),
                ),
                ("row", models.IntegerField(null=True, verbose_name="row")),
                ("vendor", models.CharField(max_length=200, verbose_name="identifier")),
                ("vendor_name", models.CharField(max_length=200, verbose_name="vendor")),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="VendorCheck",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("accepted", models.BooleanField(verbose_name="accepted")),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
                (
                    "price",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="checks",
                        to="marketdata.vendorprice",
                        verbose_name="price",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="VolatilitySurface",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("underlying", models.CharField(max_length=60)),
                (
                    "contributor",
                    models.CharField(blank=True, max_length=200, verbose_name="identifier"),
                ),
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
        ),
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
                ("calendar_days", models.JSONField(null=True)),
                (
                    "origin",
                    models.CharField(
                        choices=[
                            ("template", "The curvas template"),
                            ("taxa_swap", "B3's reference rates (TaxaSwap)"),
                            ("web", "B3's web export"),
                            ("di1", "Built from DI1 settlement rates"),
                            ("ettj", "ANBIMA's zero curve (ETTJ)"),
                            ("ntn_b", "Built from ANBIMA's NTN-B rates"),
                        ],
                        default="template",
                        max_length=20,
                        verbose_name="origin",
                    ),
                ),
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
            name="ElectricityPrice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("region", models.CharField(max_length=2, verbose_name="region")),
                ("month", models.DateField(null=True, verbose_name="month of supply")),
                ("price", mam.core.fields.ExactDecimalField(verbose_name="price (R$/MWh)")),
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
                    models.Index(fields=["day", "region"], name="marketdata__day_5bfb4b_idx")
                ],
            },
        ),
        migrations.CreateModel(
            name="Fetch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("feed", models.CharField(max_length=40, verbose_name="source")),
                ("day", models.DateField(db_index=True, verbose_name="date")),
                ("first", models.DateField(null=True)),
                ("last", models.DateField(null=True)),
                ("name", models.CharField(max_length=255, verbose_name="file")),
                (
                    "result",
                    models.CharField(
                        choices=[
                            ("stored", "Imported"),
                            ("repeated", "Nothing new"),
                            ("absent", "Not available"),
                            ("failed", "Download failed"),
                            ("refused", "File refused"),
                        ],
                        max_length=10,
                        verbose_name="result",
                    ),
                ),
                ("cause", models.JSONField(null=True)),
                (
                    "at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, verbose_name="tried at"
                    ),
                ),
                (
                    "actor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
            ],
            options={
                "verbose_name": "fetch attempt",
                "indexes": [
                    models.Index(fields=["feed", "result"], name="marketdata__feed_5cdcfc_idx")
                ],
            },
        ),
        migrations.CreateModel(
            name="FundQuota",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("cnpj", models.CharField(max_length=14, verbose_name="CNPJ")),
                ("subclass", models.CharField(blank=True, max_length=30, verbose_name="subclass")),
                ("quota", mam.core.fields.ExactDecimalField(verbose_name="quota")),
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
                    models.Index(fields=["day", "cnpj"], name="marketdata__day_e58725_idx"),
                    models.Index(fields=["cnpj", "day"], name="marketdata__cnpj_e0cea2_idx"),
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
            name="ListedClose",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("code", models.CharField(max_length=12, verbose_name="ticker")),
                (
                    "market",
                    models.SmallIntegerField(
                        choices=[
                            (10, "Spot market"),
                            (12, "Exercise of calls"),
                            (13, "Exercise of puts"),
                            (20, "Odd lots"),
                            (30, "Forward market"),
                            (70, "Call options"),
                            (80, "Put options"),
                        ],
                        verbose_name="market",
                    ),
                ),
                ("term", models.SmallIntegerField(default=0, verbose_name="term (dc)")),
                ("bdi", models.CharField(max_length=2)),
                ("issuer_name", models.CharField(blank=True, max_length=12, verbose_name="issuer")),
                ("specification", models.CharField(blank=True, max_length=10)),
                ("isin", models.CharField(blank=True, max_length=12, verbose_name="ISIN")),
                (
                    "close",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="closing price"),
                ),
                ("average", mam.core.fields.ExactDecimalField(null=True)),
                ("bid", mam.core.fields.ExactDecimalField(null=True, verbose_name="best bid")),
                ("ask", mam.core.fields.ExactDecimalField(null=True, verbose_name="best ask")),
                ("trades", models.IntegerField(verbose_name="trades")),
                ("quantity", models.BigIntegerField(verbose_name="quantity")),
                ("volume", mam.core.fields.ExactDecimalField(verbose_name="volume (R$)")),
                ("strike", mam.core.fields.ExactDecimalField(null=True, verbose_name="strike")),
                ("expiry", models.DateField(null=True, verbose_name="maturity")),
                ("factor", models.IntegerField(default=1)),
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
                    models.Index(fields=["day", "code"], name="marketdata__day_ab3b7d_idx"),
                    models.Index(fields=["code", "day"], name="marketdata__code_930169_idx"),
                ],
            },
        ),
        migrations.CreateModel(
            name="OptionPremium",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("commodity", models.CharField(max_length=3)),
                ("market", models.SmallIntegerField(verbose_name="market")),
                ("series", models.CharField(max_length=4)),
                ("ticker", models.CharField(blank=True, max_length=20, verbose_name="ticker")),
                ("call", models.BooleanField()),
                ("american", models.BooleanField()),
                ("expiry", models.DateField(verbose_name="maturity")),
                ("strike", mam.core.fields.ExactDecimalField(verbose_name="strike")),
                ("premium", mam.core.fields.ExactDecimalField()),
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
                "abstract": False,
                "indexes": [
                    models.Index(fields=["day", "commodity"], name="marketdata__day_c268e5_idx"),
                    models.Index(fields=["ticker", "day"], name="marketdata__ticker_9fe155_idx"),
                ],
            },
        ),
        migrations.CreateModel(
            name="OptionVolatility",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("commodity", models.CharField(max_length=3)),
                ("market", models.SmallIntegerField(verbose_name="market")),
                ("series", models.CharField(max_length=4)),
                ("ticker", models.CharField(blank=True, max_length=20, verbose_name="ticker")),
                ("call", models.BooleanField()),
                ("american", models.BooleanField()),
                ("expiry", models.DateField(verbose_name="maturity")),
                ("strike", mam.core.fields.ExactDecimalField(verbose_name="strike")),
                ("volatility", mam.core.fields.ExactDecimalField()),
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
                "abstract": False,
                "indexes": [
                    models.Index(fields=["day", "commodity"], name="marketdata__day_16e099_idx"),
                    models.Index(fields=["ticker", "day"], name="marketdata__ticker_f23005_idx"),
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
        migrations.CreateModel(
            name="Quote",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("code", models.CharField(max_length=60, verbose_name="asset")),
                ("rate", mam.core.fields.ExactDecimalField(null=True, verbose_name="rate (%)")),
                ("pu", mam.core.fields.ExactDecimalField(null=True, verbose_name="PU")),
                (
                    "volatility",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="volatility (%)"),
                ),
                ("row", models.IntegerField(null=True, verbose_name="row")),
                ("contributor", models.CharField(max_length=200, verbose_name="identifier")),
                ("contributor_name", models.CharField(max_length=200, verbose_name="contributor")),
                (
                    "channel",
                    models.CharField(
                        choices=[
                            ("email", "E-mail"),
                            ("telefone", "Recorded call"),
                            ("chat", "Chat"),
                            ("plataforma", "Trading platform"),
                            ("arquivo", "File"),
                        ],
                        max_length=40,
                        verbose_name="channel",
                    ),
                ),
                (
                    "reference",
                    models.CharField(blank=True, max_length=200, verbose_name="call reference"),
                ),
                (
                    "evidence_name",
                    models.CharField(blank=True, max_length=255, verbose_name="evidence"),
                ),
                ("excluded", models.BooleanField(default=False, verbose_name="excluded")),
                ("reason", models.TextField(blank=True, verbose_name="reason")),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
                (
                    "evidence",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.storedfile",
                        verbose_name="SHA-256",
                    ),
                ),
            ],
            options={
                "verbose_name": "quote",
                "indexes": [
                    models.Index(fields=["day", "code"], name="marketdata__day_1dbe28_idx"),
                    models.Index(fields=["code", "day"], name="marketdata__code_d5d387_idx"),
                ],
            },
        ),
        migrations.CreateModel(
            name="Settlement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("ticker", models.CharField(max_length=20, verbose_name="ticker")),
                (
                    "price",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="settlement price"),
                ),
                (
                    "rate",
                    mam.core.fields.ExactDecimalField(
                        null=True, verbose_name="settlement rate (%)"
                    ),
                ),
                ("status", models.CharField(blank=True, max_length=4)),
                ("currency", models.CharField(blank=True, max_length=3)),
                ("previous_price", mam.core.fields.ExactDecimalField(null=True)),
                ("previous_rate", mam.core.fields.ExactDecimalField(null=True)),
                ("previous_status", models.CharField(blank=True, max_length=4)),
                ("adjustment", mam.core.fields.ExactDecimalField(null=True)),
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
                    models.Index(fields=["day", "ticker"], name="marketdata__day_de94f8_idx")
                ],
            },
        ),
        migrations.CreateModel(
            name="StatedValue",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("code", models.CharField(max_length=60, verbose_name="code")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("cota", "Administrator's quota"),
                            ("laudo", "Appraisal"),
                            ("patrimonio", "Book value"),
                        ],
                        max_length=12,
                        verbose_name="kind",
                    ),
                ),
                ("value", mam.core.fields.ExactDecimalField(verbose_name="value")),
                (
                    "units",
                    mam.core.fields.ExactDecimalField(default=Decimal("1"), verbose_name="units"),
                ),
                ("author", models.CharField(blank=True, max_length=200, verbose_name="stated by")),
                ("valid_until", models.DateField(null=True, verbose_name="valid until")),
                ("confirmed", models.BooleanField(default=False, verbose_name="confirmed")),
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
                    models.Index(fields=["code", "day"], name="marketdata__code_6310d2_idx")
                ],
            },
        ),
        migrations.CreateModel(
            name="Trade",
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
                        choices=[("b3", "B3"), ("snd", "SND"), ("template", "Spreadsheet")],
                        max_length=20,
                        verbose_name="publisher",
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("code", models.CharField(max_length=60, verbose_name="code")),
                (
                    "origin",
                    models.CharField(
                        choices=[
                            ("secondary", "Secondary market"),
                            ("issue", "New issue"),
                            ("auction", "Treasury auction"),
                        ],
                        default="secondary",
                        max_length=20,
                        verbose_name="origin",
                    ),
                ),
                (
                    "reference",
                    models.CharField(blank=True, max_length=60, verbose_name="trade number"),
                ),
                ("product", models.CharField(blank=True, max_length=20, verbose_name="product")),
                (
                    "issuer_name",
                    models.CharField(blank=True, max_length=200, verbose_name="issuer"),
                ),
                ("isin", models.CharField(blank=True, max_length=12, verbose_name="ISIN")),
                ("quantity", mam.core.fields.ExactDecimalField(null=True, verbose_name="quantity")),
                ("pu", mam.core.fields.ExactDecimalField(null=True, verbose_name="PU")),
                ("volume", mam.core.fields.ExactDecimalField(verbose_name="volume (R$)")),
                ("rate", mam.core.fields.ExactDecimalField(null=True, verbose_name="rate (%)")),
                ("cancelled", models.BooleanField(default=False, verbose_name="cancelled")),
                ("row", models.IntegerField(null=True, verbose_name="row")),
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
                    models.Index(fields=["day", "code"], name="marketdata__day_d156ac_idx")
                ],
            },
        ),
        migrations.AddIndex(
            model_name="vendorprice",
            index=models.Index(fields=["day", "code"], name="marketdata__day_db13ce_idx"),
        ),
        migrations.AddIndex(
            model_name="volatilitysurface",
            index=models.Index(fields=["underlying", "day"], name="marketdata__underly_783764_idx"),
        ),
    ]
