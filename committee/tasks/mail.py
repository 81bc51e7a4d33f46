from celery import shared_task

from committee.mail import send_pending


@shared_task(name="committee.tasks.mail.mail_send")
def mail_send() -> None:
    send_pending()
