from celery import shared_task


@shared_task
def mail_send() -> None:
    # Imported here, because the outbox starts this task.
    from committee.mail import send_pending

    send_pending()
