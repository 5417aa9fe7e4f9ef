"""The goalstream command with short timeouts, in which the method `landmarks` is slow.

Each of its events blocks for `EVENT_SECONDS`. Loading one of its models keeps the interpreter busy for as long as a
file named `loading` exists.
"""

import os
import time
from functools import partial

EVENT_SECONDS = 0.01
TIMEOUT = 4
"""Of a transaction, and of a consumer that does not fetch."""


def slow_down(method, scorer):
    load, advance = method.load, scorer.advance

    def load_slowly(self, content):
        while os.path.exists("loading"):
            sum(number for number in range(100_000))
        return load(self, content)

    def advance_slowly(self, batch):
        batch = list(batch)
        time.sleep(EVENT_SECONDS * len(batch))
        return advance(self, batch)

    method.load, scorer.advance = load_slowly, advance_slowly


if __name__ == "__main__":
    from goalrec.methods.landmarks.method import Landmarks
    from goalrec.methods.landmarks.scorer import CompletionScorer
    from streamapp.kafka import clients

    slow_down(Landmarks, CompletionScorer)
    clients.TRANSACTION_TIMEOUT = TIMEOUT
    clients.new_consumer = partial(clients.new_consumer, max_poll_interval_ms=1000 * TIMEOUT)

    from streamapp.cli.main import main

    main()
