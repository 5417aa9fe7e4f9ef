"""Quix Streams with its RocksDB state store and changelog. Each checkpoint awaits every acknowledgement."""

import sys

from quixstreams import Application, State, message_context

from benchmarks.streaming.rivals.recognition import Recognition


def main(brokers: str, prefix: str, model_file: str, partitions: str) -> None:
    app = Application(
        brokers,
        consumer_group=f"{prefix}-quix",
        auto_offset_reset="earliest",
        loglevel="WARNING",
        producer_extra_config={"partitioner": "consistent_random"},  # The input's, so results keep their partition.
    )
    recognition = Recognition(model_file)

    def recognize(value: bytes, key: bytes, timestamp: int, headers: object, state: State) -> bytes:
        source = message_context()
        stored, result = recognition.answer(state.get_bytes("s"), key, value, source.partition, source.offset)
        state.set_bytes("s", stored)
        return result

    frame = app.dataframe(app.topic(f"{prefix}.observations", value_deserializer="bytes"))
    frame.apply(recognize, stateful=True, metadata=True).to_topic(
        app.topic(f"{prefix}.goals", value_serializer="bytes")
    )
    app.run()


if __name__ == "__main__":
    main(*sys.argv[1:])
