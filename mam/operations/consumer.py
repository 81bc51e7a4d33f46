"""A worker that outlives Redis."""

from celery.worker.consumer import Consumer


class PatientConsumer(Consumer):
    def on_connection_error_after_connected(self, exc: Exception) -> None:
        # Celery 5.7 would hand its running tasks back to the Redis that is gone, and die of it.
        # They run on, and one that is lost is sent again from the database.
        for channel in self.connection.transport.channels:
            channel.do_restore = False
        super().on_connection_error_after_connected(exc)
