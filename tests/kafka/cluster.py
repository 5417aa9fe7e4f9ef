"""A test's own topics on a real broker: goalstream's commands as processes, and plain aiokafka as their peer."""

import asyncio
import json
import re
import signal
import subprocess
import time
import urllib.error
import urllib.request
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import GroupCoordinatorNotAvailableError

from streamapp.system.ports import free_port
from tests.support import GOALSTREAM, environment, eventually, goalstream, shows_traceback, validator

RESULT = validator("result")
EAGER_CLEANER = {"log.cleaner.backoff.ms": "200"}
EAGER_COMPACTION = {
    "cleanup.policy": "compact",
    "segment.ms": "500",
    "min.cleanable.dirty.ratio": "0.01",
    "delete.retention.ms": "1000",
}


def run(coroutine):
    """In a thread of its own, since a test with a browser has Playwright's event loop in this one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()


class Process:
    """A command in the background, with its output in files."""

    def __init__(self, arguments, folder, env, program=(GOALSTREAM,), **options):
        name = f"{arguments[0]}-{uuid.uuid4().hex[:6]}"
        self._out, self._err = folder / f"{name}.out", folder / f"{name}.err"
        with self._out.open("w") as out, self._err.open("w") as err:
            command = [*program, *map(str, arguments)]
            self.popen = subprocess.Popen(command, stdout=out, stderr=err, env=env, cwd=folder, **options)

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def wait_for(self, text):
        eventually(lambda: text in self.stderr or self.popen.poll() is not None, repr(text))
        assert text in self.stderr

    def address(self):
        """Of the page that a dashboard or a demo serves, without the last slash."""
        self.wait_for("is at http://")
        return re.search(r"is at (http://\S+)/", self.stderr)[1]

    def ends_with(self, code):
        assert self.popen.wait(60) == code, self.stderr
        assert not shows_traceback(self.stderr), self.stderr
        return self.stderr

    def stop(self, how=signal.SIGTERM):
        self.popen.send_signal(how)
        self.ends_with(0)

    def kill(self):
        self.popen.kill()
        self.popen.wait()


class Worker(Process):
    def __init__(self, arguments, folder, env, **options):
        self.port = free_port()
        super().__init__(["worker", "--web-port", self.port, *arguments], folder, env, **options)

    def get(self, path):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://127.0.0.1:{self.port}{path}", timeout=10) as response:
            return json.load(response)

    def is_recovering(self):
        try:
            self.get("/status")
        except urllib.error.HTTPError as response:
            return bool(json.load(response)["partitions"])
        except OSError:
            pass
        return False

    def why_not_ready(self):
        try:
            self.get("/ready")
        except urllib.error.HTTPError as response:
            return json.load(response)["reason"]
        except OSError:
            return "no answer"
        return None

    def status(self):
        """None until it is ready."""
        assert self.popen.poll() is None, self.stderr
        try:
            return self.get("/status")
        except OSError:
            return None


class Cluster(ExitStack):
    """Closing it kills the processes that it started, and prints their logs: if `quiet`, only after a failure."""

    def __init__(self, brokers, folder, quiet=False):
        super().__init__()
        self._always_print = not quiet
        self.brokers, self.folder = brokers, folder
        self.use_new_prefix()

    def use_new_prefix(self):
        self.prefix = f"test-{uuid.uuid4().hex[:8]}"
        self.variables = {"GOALSTREAM_BROKERS": self.brokers, "GOALSTREAM_PREFIX": self.prefix}

    def run(self, *arguments, **options):
        return goalstream(*arguments, env=self.variables, **options)

    def start(self, *arguments, **options):
        return self._owned(Process(arguments, self.folder, environment(**self.variables), **options))

    def start_worker(self, *arguments, **options):
        return self._owned(Worker(arguments, self.folder, environment(**self.variables), **options))

    def ready_workers(self, count=1, *arguments):
        workers = [self.start_worker(*arguments) for _ in range(count)]
        self.wait_until_shared(workers)
        return workers

    def wait_until_shared(self, workers, partitions=4):
        def shared():
            shares = [(worker.status() or {}).get("partitions") for worker in workers]
            return all(shares) and sorted(p for share in shares for p in share) == list(range(partitions))

        eventually(shared, "the workers to share the partitions", seconds=120)

    def publish(self, source, name, *options, partitions=4, program=(GOALSTREAM,)):
        return self.run("publish", source, "--name", name, "--partitions", partitions, *options, program=program)

    def topic(self, name):
        return f"{self.prefix}.{name}"

    def produce(self, pairs, topic="observations", partition=None, headers=None, ending="commit", time=None, **options):
        """Each pair is a key and a value: bytes or None as they are, else text and JSON. Returns their sources."""

        async def produce():
            async with AIOKafkaProducer(bootstrap_servers=self.brokers, **options) as producer:
                if "transactional_id" in options:
                    await producer.begin_transaction()
                pending = []
                for key, value in pairs:
                    key = key.encode() if isinstance(key, str) else key
                    value = value if value is None or isinstance(value, bytes) else json.dumps(value).encode()
                    pending.append(await producer.send(self.topic(topic), value, key, partition, time, headers))
                written = await asyncio.gather(*pending)
                if "transactional_id" in options and ending:
                    await getattr(producer, f"{ending}_transaction")()
                return [{"partition": record.partition, "offset": record.offset} for record in written]

        return run(produce())

    def records(self, topic, isolation="read_committed"):
        """All that the topic holds now."""
        ends = {TopicPartition(self.topic(topic), p): end for p, end in self.end_offsets(topic).items()}

        async def read():
            found, deadline = [], time.monotonic() + 300
            options = {"auto_offset_reset": "earliest", "fetch_max_wait_ms": 20, "isolation_level": isolation}
            async with AIOKafkaConsumer(bootstrap_servers=self.brokers, **options) as consumer:
                consumer.assign(list(ends))
                for tp, end in ends.items():
                    while await consumer.position(tp) < end:
                        assert time.monotonic() < deadline
                        for batch in (await consumer.getmany(timeout_ms=100)).values():
                            found += batch
            return found

        return run(read())

    def results(self):
        """The results so far, once the workers have caught up, each checked against its schema and its key."""
        self.wait_until_committed()
        records = self.records("goals")
        results = [json.loads(record.value) for record in records]
        assert [record.key.decode() for record in records] == [result["agent"] for result in results]
        for result in results[:: len(results) // 2000 + 1]:
            RESULT.validate(result)
        return results

    def wait_until_committed(self, seconds=60):
        eventually(lambda: self.committed() == self.end_offsets("observations"), "the offsets to be committed", seconds)

    def committed(self):
        try:
            offsets = self.admin(lambda admin: admin.list_consumer_group_offsets(f"{self.prefix}.workers"))
        except GroupCoordinatorNotAvailableError:  # A broker that has only just started.
            offsets = {}
        return dict.fromkeys(self.end_offsets("observations"), 0) | {
            tp.partition: o.offset for tp, o in offsets.items()
        }

    def end_offsets(self, topic):
        (described,) = self.admin(lambda admin: admin.describe_topics([self.topic(topic)]))
        partitions = [TopicPartition(self.topic(topic), p["partition"]) for p in described["partitions"]]

        async def ask():
            async with AIOKafkaConsumer(bootstrap_servers=self.brokers) as consumer:
                return {tp.partition: end for tp, end in (await consumer.end_offsets(partitions)).items()}

        return run(ask())

    def agent_keys(self):
        """Those that the changelog holds a state for."""
        latest = {record.key: record.value for record in self.records("agents-changelog", "read_uncommitted")}
        return {key.decode() for key, value in latest.items() if value and not key.startswith(b"#")}

    def recreate(self, topic, partitions=4):
        name = self.topic(topic)
        self.admin(lambda admin: admin.delete_topics([name]))
        eventually(lambda: name not in self.admin(lambda admin: admin.list_topics()), "the deletion")
        self.admin(lambda admin: admin.create_topics([NewTopic(name, partitions, 1)]))
        eventually(lambda: name in self.admin(lambda admin: admin.list_topics()), "the new topic")

    def config(self, topic):
        resource = ConfigResource(ConfigResourceType.TOPIC, self.topic(topic))
        (response,) = self.admin(lambda admin: admin.describe_configs([resource]))
        return {entry[0]: entry[1] for entry in response.resources[0][4]}

    def configure(self, topic, config):
        """Replaces all of the topic's own settings."""
        resource = ConfigResource(ConfigResourceType.TOPIC, self.topic(topic), config)
        self.admin(lambda admin: admin.alter_configs([resource]))
        eventually(lambda: config.items() <= self.config(topic).items(), "the new configuration")

    def admin(self, action):
        async def act():
            admin = AIOKafkaAdminClient(bootstrap_servers=self.brokers)
            try:
                await admin.start()
                return await action(admin)
            finally:
                await admin.close()

        return run(act())

    def _owned(self, process):
        self.push(
            lambda failure, *_: (failure or self._always_print) and print(process.popen.args, process.stderr, sep="\n")
        )
        self.callback(process.kill)
        return process
