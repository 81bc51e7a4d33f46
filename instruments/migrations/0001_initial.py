from decimal import Decimal

import django.db.models.deletion
import simple_history.models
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
            name="Asset",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.CharField(max_length=60, unique=True, verbose_name="code")),
                ("search", models.TextField(editable=False)),
            ],
            options={
                "verbose_name": "asset",
            },
        ),
        migrations.CreateModel(
            name="AssetTerms",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("product", models.CharField(max_length=30, verbose_name="type")),
                ("isin", models.CharField(blank=True, max_length=12, verbose_name="ISIN")),
                ("issue", models.DateField(null=True, verbose_name="issue date")),
                ("accrual_start", models.DateField(null=True, verbose_name="accrual start")),
                ("maturity", models.DateField(null=True, verbose_name="maturity")),
                ("face", mam.core.fields.ExactDecimalField(null=True, verbose_name="face value")),
                ("index", models.CharField(blank=True, max_length=20, verbose_name="index")),
                (
                    "index_percent",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="% of the index"),
                ),
                (
                    "rate",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="contract rate (%)"),
                ),
                (
                    "coupon_months",
                    models.SmallIntegerField(null=True, verbose_name="months between coupons"),
                ),
                ("first_coupon", models.DateField(null=True, verbose_name="first coupon")),
                (
                    "anniversary",
                    models.SmallIntegerField(null=True, verbose_name="anniversary day"),
                ),
                ("rating", models.CharField(blank=True, max_length=20, verbose_name="rating")),
                ("sector", models.CharField(blank=True, max_length=100, verbose_name="sector")),
                (
                    "commodity",
                    models.CharField(blank=True, max_length=20, verbose_name="commodity"),
                ),
                (
                    "commodity_quantity",
                    mam.core.fields.ExactDecimalField(
                        null=True, verbose_name="quantity of the commodity"
                    ),
                ),
                ("subordinated", models.BooleanField(default=False, verbose_name="subordinated")),
                (
                    "redemption",
                    models.CharField(
                        choices=[
                            ("N", "N: only at maturity"),
                            ("M", "M: early, at the market rate"),
                            ("S", "S: early, at its own rate"),
                        ],
                        default="N",
                        max_length=1,
                        verbose_name="redemption",
                    ),
                ),
                (
                    "grace_end",
                    models.DateField(null=True, verbose_name="interest capitalised until"),
                ),
                (
                    "first_amortisation",
                    models.DateField(null=True, verbose_name="first amortisation"),
                ),
                (
                    "amortisation_months",
                    models.SmallIntegerField(
                        null=True, verbose_name="months between amortisations"
                    ),
                ),
                (
                    "amortises_balance",
                    models.BooleanField(default=False, verbose_name="amortises the balance"),
                ),
                (
                    "day_count",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("DU/252", "du/252"),
                            ("ACT/360", "Actual/360"),
                            ("ACT/365", "Actual/365"),
                            ("ACT/ACT", "Actual/actual"),
                            ("30/360", "30/360"),
                        ],
                        max_length=8,
                        verbose_name="day count",
                    ),
                ),
                (
                    "over_curve",
                    models.BooleanField(
                        default=False, verbose_name="quoted as a spread over the DI curve"
                    ),
                ),
                ("di_lag", models.SmallIntegerField(null=True, verbose_name="DI lag (du)")),
                (
                    "index_lag_months",
                    models.SmallIntegerField(null=True, verbose_name="index lag (months)"),
                ),
                (
                    "update_month",
                    models.SmallIntegerField(null=True, verbose_name="month of the yearly update"),
                ),
                (
                    "ignores_deflation",
                    models.BooleanField(default=False, verbose_name="ignores deflation"),
                ),
                (
                    "substitute_index",
                    models.CharField(blank=True, max_length=20, verbose_name="substitute index"),
                ),
                (
                    "substitute_from",
                    models.DateField(null=True, verbose_name="substitute applies from"),
                ),
                ("details", models.JSONField(null=True, verbose_name="other terms")),
                (
                    "asset",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="versions",
                        to="instruments.asset",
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
                "abstract": False,
            },
        ),
        migrations.AddField(
            model_name="asset",
            name="terms",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="instruments.assetterms",
            ),
        ),
        migrations.CreateModel(
            name="Fund",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                ("class_name", models.CharField(blank=True, max_length=200, verbose_name="class")),
                ("cnpj", models.CharField(blank=True, max_length=14, verbose_name="CNPJ")),
                ("has_siblings", models.BooleanField(default=False, editable=False)),
                ("key", models.TextField(editable=False, unique=True)),
                ("search", models.TextField(editable=False)),
            ],
            options={
                "verbose_name": "fund",
                "constraints": [
                    models.UniqueConstraint(
                        models.F("cnpj"),
                        condition=models.Q(("cnpj", ""), _negated=True),
                        name="fund_cnpj",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="DiscountRate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                (
                    "rate",
                    mam.core.fields.ExactDecimalField(verbose_name="discount rate (% a year)"),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.fund",
                        verbose_name="fund",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Balance",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                (
                    "cash",
                    mam.core.fields.ExactDecimalField(default=Decimal("0"), verbose_name="cash"),
                ),
                (
                    "receivable",
                    mam.core.fields.ExactDecimalField(
                        default=Decimal("0"), verbose_name="receivable"
                    ),
                ),
                (
                    "payable",
                    mam.core.fields.ExactDecimalField(default=Decimal("0"), verbose_name="payable"),
                ),
                (
                    "quotas",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="number of quotas"),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="balances",
                        to="instruments.fund",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="FundHeader",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("elements", models.JSONField()),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.fund",
                        verbose_name="fund",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="FundTerms",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "quota_type",
                    models.CharField(
                        choices=[("fechamento", "Closing quota"), ("abertura", "Opening quota")],
                        default="fechamento",
                        max_length=12,
                        verbose_name="quota type",
                    ),
                ),
                (
                    "benchmark",
                    models.CharField(blank=True, max_length=40, verbose_name="benchmark"),
                ),
                (
                    "audience",
                    models.CharField(
                        choices=[
                            ("geral", "General public"),
                            ("exclusivo", "One investor"),
                            ("restrito", "One group of investors"),
                            ("qualificado", "Qualified investors"),
                            ("carteira", "A qualified client's managed portfolio"),
                        ],
                        default="geral",
                        max_length=12,
                        verbose_name="investors",
                    ),
                ),
                (
                    "declarations",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="holders' declarations"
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
                (
                    "fund",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="versions",
                        to="instruments.fund",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="HistoricalFund",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                ("class_name", models.CharField(blank=True, max_length=200, verbose_name="class")),
                ("cnpj", models.CharField(blank=True, max_length=14, verbose_name="CNPJ")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical fund",
                "verbose_name_plural": "historical funds",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalIssuer",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                ("cnpj", models.CharField(blank=True, max_length=14, verbose_name="CNPJ")),
                ("sector", models.CharField(blank=True, max_length=100, verbose_name="sector")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical issuer",
                "verbose_name_plural": "historical issuers",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Issuer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                ("cnpj", models.CharField(blank=True, max_length=14, verbose_name="CNPJ")),
                ("sector", models.CharField(blank=True, max_length=100, verbose_name="sector")),
                ("search", models.TextField(editable=False)),
            ],
            options={
                "verbose_name": "issuer",
                "constraints": [
                    models.UniqueConstraint(
                        models.F("cnpj"),
                        condition=models.Q(("cnpj", ""), _negated=True),
                        name="issuer_cnpj",
                    )
                ],
            },
        ),
        migrations.AddField(
            model_name="assetterms",
            name="issuer",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="instruments.issuer",
                verbose_name="issuer",
            ),
        ),
        migrations.CreateModel(
            name="LastroAudit",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("auditor", models.CharField(max_length=200, verbose_name="auditor")),
                ("sampled", models.IntegerField(verbose_name="receivables examined")),
                ("failed", models.IntegerField(verbose_name="without valid documents")),
                ("conclusion", models.TextField(verbose_name="conclusion")),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.fund",
                        verbose_name="fund",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="LegalMove",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("provision", models.CharField(max_length=200, verbose_name="legal provision")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("reembolso", "Reimbursement received"),
                            ("pagamento", "Cost paid"),
                        ],
                        max_length=10,
                        verbose_name="kind",
                    ),
                ),
                ("amount", mam.core.fields.ExactDecimalField(verbose_name="amount (R$)")),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.fund",
                        verbose_name="fund",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Portfolio",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="portfolios",
                        to="instruments.fund",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Position",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("quantity", mam.core.fields.ExactDecimalField(verbose_name="quantity")),
                (
                    "purchase_rate",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="purchase rate (%)"),
                ),
                ("purchase_day", models.DateField(null=True, verbose_name="purchase date")),
                (
                    "category",
                    models.CharField(
                        choices=[("negociacao", "For trading"), ("vencimento", "Kept to maturity")],
                        default="negociacao",
                        max_length=12,
                        verbose_name="category",
                    ),
                ),
                (
                    "asset",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="positions",
                        to="instruments.asset",
                    ),
                ),
                (
                    "portfolio",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="positions",
                        to="instruments.portfolio",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Projection",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("name", models.CharField(max_length=100, verbose_name="portfolio")),
                ("bought", models.DateField(verbose_name="purchase date")),
                ("cost", mam.core.fields.ExactDecimalField(verbose_name="purchase value")),
                ("late_since", models.DateField(null=True, verbose_name="late since")),
                (
                    "documented_change",
                    models.CharField(blank=True, max_length=200, verbose_name="documented change"),
                ),
                (
                    "prepaid",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="prepayment"),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.fund",
                        verbose_name="fund",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="ExpectedFlow",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("recovery", mam.core.fields.ExactDecimalField()),
                ("legal_cost", mam.core.fields.ExactDecimalField()),
                (
                    "projection",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="flows",
                        to="instruments.projection",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Rating",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("agency", models.CharField(max_length=60, verbose_name="agency")),
                ("day", models.DateField(verbose_name="date")),
                ("grade", models.CharField(blank=True, max_length=4, verbose_name="grade")),
                ("published", models.CharField(max_length=30, verbose_name="as published")),
                (
                    "asset",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="ratings",
                        to="instruments.asset",
                        verbose_name="asset",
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
                (
                    "issuer",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="ratings",
                        to="instruments.issuer",
                        verbose_name="issuer",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Schedule",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("events", models.JSONField()),
                (
                    "asset",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="schedules",
                        to="instruments.asset",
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
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="SeriesSet",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.fund",
                        verbose_name="fund",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="QuotaSeries",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                (
                    "tier",
                    models.CharField(
                        choices=[
                            ("senior", "Senior"),
                            ("mezanino", "Mezzanine"),
                            ("subordinada", "Subordinated"),
                        ],
                        max_length=12,
                    ),
                ),
                ("quotas", mam.core.fields.ExactDecimalField()),
                ("known_value", mam.core.fields.ExactDecimalField(null=True)),
                ("index", models.CharField(blank=True, max_length=5)),
                ("index_percent", mam.core.fields.ExactDecimalField(null=True)),
                ("rate", mam.core.fields.ExactDecimalField(null=True)),
                ("code", models.CharField(blank=True, max_length=60)),
                (
                    "series_set",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="series",
                        to="instruments.seriesset",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Statement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("net_assets", mam.core.fields.ExactDecimalField(verbose_name="net assets")),
                ("quota", mam.core.fields.ExactDecimalField(null=True, verbose_name="quota")),
                ("accounts", models.JSONField()),
                (
                    "balance",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="statements",
                        to="instruments.balance",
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
                (
                    "fund",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.fund",
                        verbose_name="fund",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="StatementLine",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("section", models.CharField(max_length=20)),
                ("pu", mam.core.fields.ExactDecimalField(null=True, verbose_name="PU")),
                ("value", mam.core.fields.ExactDecimalField(verbose_name="value")),
                ("elements", models.JSONField()),
                (
                    "position",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.position",
                    ),
                ),
                (
                    "statement",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lines",
                        to="instruments.statement",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Stock",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("size", models.IntegerField(verbose_name="number of receivables")),
                ("face", mam.core.fields.ExactDecimalField(verbose_name="face value")),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.batch",
                    ),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.fund",
                        verbose_name="fund",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Receivable",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.CharField(max_length=100)),
                ("debtor", models.IntegerField()),
                ("group", models.IntegerField()),
                ("name", models.CharField(max_length=200)),
                ("document", models.CharField(blank=True, max_length=14)),
                ("assignor", models.CharField(blank=True, max_length=200)),
                ("bought", models.DateField()),
                ("due", models.DateField()),
                ("cost", models.BigIntegerField(null=True)),
                ("face", models.BigIntegerField()),
                ("custodian_value", models.BigIntegerField(null=True)),
                ("custodian_provision", models.BigIntegerField(null=True)),
                ("search", models.TextField()),
                (
                    "stock",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="receivables",
                        to="instruments.stock",
                    ),
                ),
            ],
        ),
        migrations.AddIndex(
            model_name="balance",
            index=models.Index(fields=["fund", "day"], name="instruments_fund_id_4a728b_idx"),
        ),
        migrations.AddIndex(
            model_name="portfolio",
            index=models.Index(fields=["fund", "day"], name="instruments_fund_id_66e52a_idx"),
        ),
        migrations.AddIndex(
            model_name="receivable",
            index=models.Index(
                fields=["stock", "due", "id"], name="instruments_stock_i_895a49_idx"
            ),
        ),
        migrations.AddIndex(
            model_name="receivable",
            index=models.Index(fields=["stock", "debtor"], name="instruments_stock_i_38721a_idx"),
        ),
    ]
