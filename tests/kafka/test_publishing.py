"""Publishes and retirements of one name at once, with the order of their writes forced."""

import asyncio
import contextvars
import json
import random
from collections import defaultdict
from itertools import product

import pytest
from aiokafka.client import AIOKafkaClient
from aiokafka.protocol.produce import ProduceRequest

import goalrec
from streamapp.kafka import clients
from streamapp.kafka.log_reader import LogReader
from streamapp.kafka.topics import ensure_topics
from streamapp.models import publisher, turn
from streamapp.models.catalog import Catalog, ModelLog
from streamapp.models.records import from_records, manifest_key, to_records
from streamapp.settings import Settings
from tests.kafka.cluster import EAGER_COMPACTION, run
from tests.kafka.nodes import Nodes
from tests.support import COURIER, MOVE, WAREHOUSE, eventually, json_lines, validator

OLD, NEW, THIRD = (goalrec.compile_model(COURIER, samples=samples) for samples in (2, 3, 4))
RETIRE = None
TO_THE_END = 1000
_running = contextvars.ContextVar("command", default=None)


class Command:
    """A publish or a retirement that stands still before each write, until it is told to go on."""

    def __init__(self, settings, name, model):
        self.version = model and model.version
        self._work = lambda: publisher.publish(settings, name, model) if model else publisher.retire(settings, name)
        self._task, self._stands, self._may_write = None, asyncio.Event(), asyncio.Semaphore(0)

    async def before_write(self):
        self._stands.set()
        await self._may_write.acquire()

    async def advance(self, writes):
        """Returns whether it has come to its end with these writes."""
        if self._task is None:
            self._task = asyncio.create_task(self._run())
        elif self._task.done():
            return False
        await self._stands.wait()
        while writes and not self._task.done():
            writes -= 1
            self._stands.clear()
            self._may_write.release()
            await self._stands.wait()
        if self._task.done():
            self._task.result()
        return self._task.done()

    async def kill(self):
        self._task.cancel()
        await asyncio.wait([self._task])

    async def _run(self):
        _running.set(self)
        try:
            await self._work()
        except goalrec.InputError as error:
            if "is published" not in str(error):  # Another retirement may have come first.
                raise
        finally:
            self._stands.set()


@pytest.fixture(scope="module")
def brokers(kafka_installed, tmp_path_factory):
    """One with few topics: these tests start hundreds of consumers, and each fetches the list of all."""
    with Nodes(1, tmp_path_factory.mktemp("nodes")) as nodes:
        nodes.start()
        yield nodes.address


@pytest.fixture
def settings(cluster, monkeypatch):
    """Of a cluster with its topics, on which a `Command` can be held."""
    send = AIOKafkaClient.send

    async def held_send(client, node, request, **options):
        if isinstance(request, ProduceRequest) and (command := _running.get()):
            await command.before_write()
        return await send(client, node, request, **options)

    monkeypatch.setattr(AIOKafkaClient, "send", held_send)
    monkeypatch.setattr(turn, "_PATIENCE", 0)
    settings = Settings(brokers=cluster.brokers, prefix=cluster.prefix, partitions=1, wait=60)
    run(publisher.publish(settings, "courier", OLD))
    return settings


async def play(settings, name, models, turns):
    """Each turn lets one command make some writes. Then they finish, one after another."""
    await publisher.publish(settings, name, OLD)
    commands = [Command(settings, name, model) for model in models]
    for number, writes in [*turns, *((number, TO_THE_END) for number in range(len(models)))]:
        await commands[number].advance(writes)


def play_all(settings, plays):
    async def all_of_them():
        few_at_once = asyncio.Semaphore(8)

        async def one(name):
            async with few_at_once:
                await play(settings, name, *plays[name])

        await asyncio.gather(*map(one, plays))

    run(all_of_them())


def history(cluster):
    """For each name, the version that a worker would load had the topic ended after each record, and its records.

    So it covers a kill at any moment. It raises InputError if there is a moment at which that version is not whole.
    """
    held, versions = defaultdict(dict), defaultdict(list)
    for record in cluster.records("models"):
        key = record.key.decode()
        name = key.partition("/")[0]
        held[name][key] = record.value
        held[name] = {key: value for key, value in held[name].items() if value}
        versions[name].append(from_records(name, held[name]).version if manifest_key(name) in held[name] else None)
    return versions, held


def versions_in(records):
    return {json.loads(value)["version"] for value in records.values()}


def test_whichever_way_two_commands_interleave_the_model_is_whole_at_every_moment(cluster, settings):
    pairs = [(NEW, OLD), (OLD, NEW), (RETIRE, OLD), (NEW, RETIRE)]
    plays = {
        f"pair{number}-{first}-{second}": (pair, [(0, first), (1, second)])
        for (number, pair), first, second in product(enumerate(pairs), range(5), (0, 1, 2, 3, 4, TO_THE_END))
    }
    play_all(settings, plays)

    versions, held = history(cluster)
    for name, (pair, turns) in plays.items():
        last = versions[name][-1]
        assert last in [model and model.version for model in pair], name
        assert versions_in(held[name]) == {last} - {None}, name
        if turns == [(0, 0), (1, 0)]:
            assert last == (pair[1] and pair[1].version)
        if turns == [(0, 1), (1, TO_THE_END)]:
            assert last == (pair[0] and pair[0].version)


def test_three_commands_in_random_order_leave_a_whole_model_that_outlasts_compaction(cluster, settings):
    chance = random.Random(5)
    plays = {
        f"random-{number}": (
            chance.sample([OLD, OLD, NEW, NEW, THIRD, RETIRE], 3),
            [(chance.randrange(3), chance.randrange(1, 5)) for _ in range(6)],
        )
        for number in range(16)
    }
    play_all(settings, plays)
    versions, held = history(cluster)
    for record in cluster.records("models"):
        if record.value:
            validator("model-record").validate(json.loads(record.value))

    def compacted():
        cluster.produce([("#roll", b"")], "models")  # Only closed segments are compacted.
        return all(record.value is not None for record in cluster.records("models"))

    cluster.configure("models", EAGER_COMPACTION)
    eventually(compacted, "compaction", seconds=120, pause=0.5)
    listed = {entry["name"]: entry.get("version") for entry in run(publisher.describe_models(settings))}
    assert listed == {name: versions[name][-1] for name in ("courier", *plays) if held[name]}


@pytest.mark.parametrize("late", [NEW, RETIRE], ids=["publish", "retirement"])
def test_a_late_write_of_a_command_that_is_then_killed_spoils_nothing(cluster, settings, late):
    async def interleave(name, writes):
        await publisher.publish(settings, name, OLD)
        dying = Command(settings, name, late)
        if await dying.advance(writes):
            return False
        await publisher.publish(settings, name, OLD)
        await dying.advance(1)
        await dying.kill()
        return True

    async def at_each_write():
        return await asyncio.gather(*(interleave(f"late-{writes}", writes) for writes in range(7)))

    interrupted = run(at_each_write())
    assert interrupted[1]
    assert not interrupted[-1]
    versions, _ = history(cluster)
    for writes in range(interrupted.index(False)):
        assert versions[f"late-{writes}"][-1] == OLD.version


def test_the_served_version_is_not_cut_anew_when_the_topics_limit_has_changed(cluster, settings):
    model = goalrec.compile_model(WAREHOUSE)
    run(publisher.publish(settings, "w", model))
    cluster.configure("models", {"cleanup.policy": "compact", "max.message.bytes": "2000"})
    run(publisher.publish(settings, "w", model))
    versions, _ = history(cluster)
    assert versions["w"][-1] == model.version


def test_a_worker_says_when_the_version_that_it_serves_is_no_longer_whole_and_a_publish_mends_it(cluster):
    cluster.publish(COURIER, "courier")
    (worker,) = cluster.ready_workers()
    model = goalrec.compile_model(COURIER)
    (key, _), *_ = to_records("courier", model, 10_000)
    cluster.produce([(key, None)], "models")
    cluster.produce([MOVE])
    worker.wait_for(f"record {key} is missing. Publish the model again. Still serving version {model.version}")
    assert "a worker that starts now cannot" in worker.stderr
    assert [result["version"] for result in cluster.results()] == [model.version]

    cluster.publish(COURIER, "courier")
    cluster.produce([MOVE])
    worker.wait_for("model courier is whole again")
    assert [entry["version"] for entry in json_lines(cluster.run("models", "--json").stdout)] == [model.version]


def test_a_version_is_loaded_although_more_records_of_its_name_arrive_before_the_loading_starts(cluster, settings):
    class Busy(ModelLog):
        async def read_to_end(self):
            await asyncio.to_thread(cluster.produce, [(f"courier/{THIRD.version}/facts/0", None)], "models")
            await super().read_to_end()

    async def loaded():
        async with clients.consumer(settings) as consumer:
            catalog = Catalog(Busy(LogReader(consumer), (await ensure_topics(settings)).models))
            await asyncio.gather(catalog.look(), catalog.refresh())
            return catalog.models

    assert run(loaded()) == {"courier": OLD}
