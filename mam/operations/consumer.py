"""A worker that outlives Redis."""

from typing import Any

from celery.worker.consumer import Consumer


class PatientConsumer(Consumer):
    def on_connection_error_after_connected(self, exc: Exception) -> None:
        # Celery 5.7 hands running tasks back, and later acknowledges them, through the connection
        # that is gone, and dies of it. Neither is needed: a task may run twice, and one that is
        # lost is sent again from the database.
        for channel in self.connection.transport.channels:
            channel.do_restore = False
            channel.basic_ack = channel.basic_reject = _nothing
        super().on_connection_error_after_connected(exc)


def _nothing(*_args: Any, **_options: Any) -> None:
    pass
