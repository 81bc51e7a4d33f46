from decimal import Decimal

import django.db.models.deletion
import django.utils.timezone
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import mam.core.fields
from mam.core.first_migration import FirstMigration


class Migration(FirstMigration):
    dependencies = [
        ("core", "0001_initial"),
        ("instruments", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Detour",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("steps", models.JSONField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="CaseEvent",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("missed", "Missed payment"),
                            ("accelerated", "Early maturity declared"),
                            ("covenant", "Covenant breach"),
                            ("worsening", "Worsening credit"),
                            ("guarantee", "Guarantee"),
                            ("collection", "Collection step"),
                            ("recovery", "Recovery"),
                            ("renegotiation", "Renegotiation"),
                            ("write_off", "Write-off"),
                            ("closing", "Case closed"),
                            ("dismissal", "ANBIMA's listing dismissed"),
                        ],
                        max_length=15,
                        verbose_name="event",
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                (
                    "amount",
                    mam.core.fields.ExactDecimalField(
                        null=True, verbose_name="amount per unit (R$)"
                    ),
                ),
                ("note", models.TextField(blank=True, verbose_name="note")),
                (
                    "asset",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="case_events",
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
            name="CategoryMove",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                (
                    "category",
                    models.CharField(
                        choices=[("negociacao", "For trading"), ("vencimento", "Kept to maturity")],
                        max_length=12,
                        verbose_name="category",
                    ),
                ),
                ("rate", mam.core.fields.ExactDecimalField(null=True, verbose_name="rate (%)")),
                (
                    "asset",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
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
                (
                    "fund",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.fund",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="CorrectionScan",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("started_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("finished_at", models.DateTimeField(null=True)),
                ("failure", models.JSONField(null=True)),
                ("repriced_count", models.IntegerField(default=0)),
                (
                    "actor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "search for corrections",
            },
        ),
        migrations.CreateModel(
            name="Finding",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("no_price", "No price"),
                            ("move", "Move beyond tolerance"),
                            ("frozen", "Frozen price or quote"),
                            ("stale", "Stale evidence"),
                            ("lower_source", "Fall to a lower source"),
                            ("pu_gap", "Our PU against the published PU"),
                            ("benchmark", "Return against the benchmark"),
                            ("test_portfolio", "Test portfolio"),
                            ("cut_stock", "Possibly cut stock"),
                        ],
                        max_length=20,
                        verbose_name="check",
                    ),
                ),
                ("message", models.JSONField(verbose_name="what was found")),
                (
                    "effect",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="effect (R$)"),
                ),
                ("need", models.CharField(blank=True, max_length=20)),
                ("fingerprint", models.CharField(max_length=64)),
                (
                    "asset",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="findings",
                        to="instruments.asset",
                    ),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="findings",
                        to="instruments.fund",
                    ),
                ),
            ],
            options={
                "verbose_name": "exception",
            },
        ),
        migrations.CreateModel(
            name="FundValue",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "holdings_value",
                    mam.core.fields.ExactDecimalField(verbose_name="priced holdings"),
                ),
                (
                    "income_value",
                    mam.core.fields.ExactDecimalField(
                        verbose_name="coupons and redemptions receivable"
                    ),
                ),
                (
                    "provision_value",
                    mam.core.fields.ExactDecimalField(
                        default=Decimal("0.00"), verbose_name="provisions (PDD)"
                    ),
                ),
                (
                    "overdue_value",
                    mam.core.fields.ExactDecimalField(
                        default=Decimal("0.00"), verbose_name="overdue claims"
                    ),
                ),
                (
                    "net_assets",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="net assets"),
                ),
                ("quota", mam.core.fields.ExactDecimalField(null=True, verbose_name="quota")),
                ("income", models.JSONField(default=list)),
                ("redeemed", models.JSONField(default=list)),
                ("own_prices", models.JSONField(null=True)),
                ("provisions", models.JSONField(null=True)),
                ("fidc", models.JSONField(null=True)),
                ("problems", models.JSONField(default=list)),
                ("notes", models.JSONField(default=list)),
                (
                    "balance",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.balance",
                    ),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="valuations",
                        to="instruments.fund",
                    ),
                ),
                (
                    "portfolio",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.portfolio",
                    ),
                ),
            ],
            options={
                "verbose_name": "fund value",
            },
        ),
        migrations.CreateModel(
            name="Justification",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("fingerprint", models.CharField(max_length=64, unique=True)),
                ("reason", models.TextField(verbose_name="reason")),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "actor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "finding",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="pricing.finding",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Policy",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=40, verbose_name="kind")),
                ("key", models.CharField(blank=True, max_length=200)),
                ("title", models.JSONField(verbose_name="title")),
                ("search", models.TextField(default="", editable=False)),
                ("data", models.JSONField(verbose_name="content")),
                ("evidence", models.JSONField(default=dict, verbose_name="evidence")),
                ("reason", models.TextField(verbose_name="reason")),
                ("effective_from", models.DateField(verbose_name="in force from")),
                ("expires_on", models.DateField(null=True, verbose_name="last day in force")),
                ("provisional", models.BooleanField(default=False)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("draft", "Draft"),
                            ("submitted", "With the committee"),
                            ("approved", "Approved"),
                            ("closed", "Withdrawn or rejected"),
                        ],
                        default="draft",
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("approved_at", models.DateTimeField(null=True, verbose_name="approved at")),
                (
                    "decision_label",
                    models.CharField(blank=True, max_length=200, verbose_name="decision"),
                ),
                ("decision_url", models.CharField(blank=True, max_length=200)),
                (
                    "author",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="author",
                    ),
                ),
                (
                    "lifts",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lifted_by",
                        to="pricing.policy",
                    ),
                ),
            ],
            options={
                "verbose_name": "policy",
            },
        ),
        migrations.CreateModel(
            name="HistoricalPolicy",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=40, verbose_name="kind")),
                ("key", models.CharField(blank=True, max_length=200)),
                ("data", models.JSONField(verbose_name="content")),
                ("reason", models.TextField(verbose_name="reason")),
                ("effective_from", models.DateField(verbose_name="in force from")),
                ("expires_on", models.DateField(null=True, verbose_name="last day in force")),
                ("provisional", models.BooleanField(default=False)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("draft", "Draft"),
                            ("submitted", "With the committee"),
                            ("approved", "Approved"),
                            ("closed", "Withdrawn or rejected"),
                        ],
                        default="draft",
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("approved_at", models.DateTimeField(null=True, verbose_name="approved at")),
                (
                    "decision_label",
                    models.CharField(blank=True, max_length=200, verbose_name="decision"),
                ),
                ("decision_url", models.CharField(blank=True, max_length=200)),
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
                    "author",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="author",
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
                (
                    "lifts",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="pricing.policy",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical policy",
                "verbose_name_plural": "historical policys",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Publication",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("version", models.IntegerField(verbose_name="version")),
                (
                    "published_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, verbose_name="published at"
                    ),
                ),
                ("reason", models.TextField(blank=True, verbose_name="reason")),
                ("corrects", models.BooleanField(default=False, verbose_name="republication")),
                ("held", models.JSONField(default=list)),
                ("open_findings", models.JSONField(default=list)),
                (
                    "publisher",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="published by",
                    ),
                ),
            ],
            options={
                "verbose_name": "publication",
            },
        ),
        migrations.CreateModel(
            name="DailyReport",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.CharField(max_length=20, unique=True)),
                ("fingerprint", models.CharField(blank=True, max_length=64)),
                ("sealed_at", models.DateTimeField(null=True)),
                ("failure", models.JSONField(null=True)),
                (
                    "file",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.storedfile",
                    ),
                ),
                (
                    "publication",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="report",
                        to="pricing.publication",
                    ),
                ),
            ],
            options={
                "verbose_name": "pricing report",
            },
        ),
        migrations.CreateModel(
            name="CorrectionEffect",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("inputs", models.JSONField()),
                ("price_count", models.IntegerField()),
                ("prices", models.JSONField()),
                ("funds", models.JSONField()),
                (
                    "scan",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="effects",
                        to="pricing.correctionscan",
                    ),
                ),
                (
                    "publication",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="effects",
                        to="pricing.publication",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="PublishedFund",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(db_index=True, verbose_name="date")),
                ("version", models.IntegerField(verbose_name="version")),
                (
                    "fund",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="publications",
                        to="instruments.fund",
                    ),
                ),
                (
                    "fund_value",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="pricing.fundvalue",
                    ),
                ),
                (
                    "publication",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="funds",
                        to="pricing.publication",
                    ),
                ),
                (
                    "replaces",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replaced_by",
                        to="pricing.publishedfund",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Referral",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("fingerprint", models.CharField(db_index=True, max_length=64)),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                ("proposal", models.IntegerField(db_index=True)),
                (
                    "verdict",
                    models.CharField(
                        choices=[
                            ("waiting", "With the committee"),
                            ("accepted", "Accepted by the committee"),
                            ("refused", "Refused by the committee"),
                            ("undecided", "Closed without a decision"),
                        ],
                        default="waiting",
                        max_length=10,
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
                    "finding",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="pricing.finding",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Replay",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("started_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("finished_at", models.DateTimeField(null=True)),
                ("failure", models.JSONField(null=True)),
                ("engine_version", models.CharField(max_length=20)),
                ("difference_count", models.IntegerField(default=0)),
                ("differences", models.JSONField(default=list)),
                (
                    "actor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "publication",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replays",
                        to="pricing.publication",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(db_index=True, verbose_name="date")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("running", "Running"),
                            ("done", "Finished"),
                            ("failed", "Failed"),
                        ],
                        default="running",
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                (
                    "phase",
                    models.CharField(
                        choices=[
                            ("plan", "Listing the assets"),
                            ("assets", "Pricing the assets"),
                            ("funds", "Valuing the funds"),
                            ("price_checks", "Checking the prices"),
                            ("fund_checks", "Checking the funds"),
                        ],
                        default="plan",
                        max_length=20,
                    ),
                ),
                (
                    "started_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, verbose_name="started at"
                    ),
                ),
                ("finished_at", models.DateTimeField(null=True)),
                ("inputs", models.JSONField()),
                ("engine_version", models.CharField(max_length=20)),
                ("asset_count", models.IntegerField(default=0, verbose_name="assets")),
                ("unpriced_count", models.IntegerField(default=0, verbose_name="without a price")),
                ("fund_count", models.IntegerField(default=0, verbose_name="funds")),
                (
                    "incomplete_count",
                    models.IntegerField(default=0, verbose_name="incomplete funds"),
                ),
                ("error", models.JSONField(null=True)),
                (
                    "actor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="started by",
                    ),
                ),
            ],
            options={
                "verbose_name": "run",
            },
        ),
        migrations.AddField(
            model_name="publication",
            name="run",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="publications",
                to="pricing.run",
            ),
        ),
        migrations.CreateModel(
            name="Price",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("pu", mam.core.fields.ExactDecimalField(null=True, verbose_name="PU")),
                (
                    "computed_pu",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="computed PU"),
                ),
                (
                    "unit_value",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="value of one unit"),
                ),
                ("pu_par", mam.core.fields.ExactDecimalField(null=True, verbose_name="PU par")),
                ("rate", mam.core.fields.ExactDecimalField(null=True, verbose_name="rate (%)")),
                ("spread", mam.core.fields.ExactDecimalField(null=True, verbose_name="spread (%)")),
                (
                    "duration",
                    mam.core.fields.ExactDecimalField(null=True, verbose_name="duration (du)"),
                ),
                ("last_payment", models.DateField(null=True)),
                ("source", models.CharField(blank=True, max_length=30, verbose_name="source")),
                ("level", models.SmallIntegerField(null=True, verbose_name="fair-value level")),
                ("as_of", models.DateField(null=True, verbose_name="date of the evidence")),
                ("evidence", models.JSONField(null=True)),
                ("reason", models.JSONField(null=True, verbose_name="reason")),
                ("need", models.CharField(blank=True, max_length=20)),
                (
                    "asset",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="prices",
                        to="instruments.asset",
                    ),
                ),
                (
                    "detour",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="pricing.detour",
                    ),
                ),
                (
                    "policy",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="prices",
                        to="pricing.policy",
                    ),
                ),
                (
                    "terms",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.assetterms",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="prices",
                        to="pricing.run",
                    ),
                ),
            ],
            options={
                "verbose_name": "price",
            },
        ),
        migrations.AddField(
            model_name="fundvalue",
            name="run",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="fund_values",
                to="pricing.run",
            ),
        ),
        migrations.AddField(
            model_name="finding",
            name="run",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="findings",
                to="pricing.run",
            ),
        ),
        migrations.CreateModel(
            name="Chunk",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "phase",
                    models.CharField(
                        choices=[
                            ("plan", "Listing the assets"),
                            ("assets", "Pricing the assets"),
                            ("funds", "Valuing the funds"),
                            ("price_checks", "Checking the prices"),
                            ("fund_checks", "Checking the funds"),
                        ],
                        max_length=20,
                    ),
                ),
                ("ids", models.JSONField()),
                ("size", models.IntegerField()),
                ("attempts", models.IntegerField(default=0)),
                ("done_at", models.DateTimeField(null=True)),
                ("digest", models.CharField(blank=True, max_length=64)),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="chunks",
                        to="pricing.run",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="WithheldPrice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "asset",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.asset",
                    ),
                ),
                (
                    "publication",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="pricing.publication",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="publication",
            name="withheld",
            field=models.ManyToManyField(
                related_name="+", through="pricing.WithheldPrice", to="instruments.asset"
            ),
        ),
        migrations.AddIndex(
            model_name="policy",
            index=models.Index(fields=["kind", "key"], name="pricing_pol_kind_7ab1da_idx"),
        ),
        migrations.AddConstraint(
            model_name="publishedfund",
            constraint=models.UniqueConstraint(
                models.F("fund"),
                models.F("day"),
                models.F("version"),
                name="one_value_a_fund_version",
            ),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(
                models.F("day"),
                condition=models.Q(("status", "running")),
                name="one_running_run_a_day",
            ),
        ),
        migrations.AddConstraint(
            model_name="price",
            constraint=models.UniqueConstraint(
                models.F("run"), models.F("asset"), name="one_price_an_asset"
            ),
        ),
        migrations.AddConstraint(
            model_name="price",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("pu__isnull", False), ("reason__isnull", False), _connector="OR"
                ),
                name="no_price_has_a_reason",
            ),
        ),
        migrations.AddConstraint(
            model_name="fundvalue",
            constraint=models.UniqueConstraint(
                models.F("run"), models.F("fund"), name="one_value_a_fund"
            ),
        ),
        migrations.AddConstraint(
            model_name="finding",
            constraint=models.UniqueConstraint(
                models.F("run"), models.F("fingerprint"), name="one_finding_a_run"
            ),
        ),
        migrations.AddConstraint(
            model_name="withheldprice",
            constraint=models.UniqueConstraint(
                models.F("publication"), models.F("asset"), name="withheld_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="publication",
            constraint=models.UniqueConstraint(
                models.F("day"), models.F("version"), name="one_publication_a_version"
            ),
        ),
    ]
