from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0002_odd_rows"),
    ]

    operations = [
        migrations.AddField(
            model_name="holiday",
            name="exchange_only",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="holiday",
            name="withdrawn",
            field=models.BooleanField(default=False),
        ),
    ]
