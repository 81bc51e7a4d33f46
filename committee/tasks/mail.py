from celery import shared_task


@shared_task(name="committee.tasks.mail.mail_send")
def mail_send() -> None:
    # Imported here, because the outbox starts this task.
    from committee.mail import send_pending

    send_pending()
