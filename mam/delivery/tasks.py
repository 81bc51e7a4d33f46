"""Celery tasks. They take ids, may run twice, and write any failure to the delivery."""

from celery import shared_task

from mam.delivery import alerts, sending


@shared_task(name="mam.delivery.tasks.deliveries_send")
def deliveries_send(destination_id: int) -> None:
    sending.send_owed(destination_id)


@shared_task(name="mam.delivery.tasks.deliveries_sweep")
def deliveries_sweep() -> None:
    sending.sweep()


@shared_task(name="mam.delivery.tasks.alerts_send")
def alerts_send() -> None:
    alerts.send_new()
