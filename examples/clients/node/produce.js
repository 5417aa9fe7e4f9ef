// Sends each line of standard input as an observation. Arguments: AGENT [CODEC]

import { text } from "node:stream/consumers";
import { Producer, compatibilityPartitioner, stringSerializers } from "@platformatic/kafka";

const { GOALSTREAM_BROKERS = "127.0.0.1:9092", GOALSTREAM_PREFIX = "goalstream" } = process.env;
const [agent, compression = "none"] = process.argv.slice(2);

const producer = new Producer({
  clientId: "example",
  bootstrapBrokers: GOALSTREAM_BROKERS.split(","),
  serializers: stringSerializers,
  idempotent: true,
  // The one that chooses partitions as Java's does.
  partitioner: compatibilityPartitioner,
});
const lines = (await text(process.stdin)).split("\n").filter(Boolean);
// The key is the agent's id. It keeps an agent's observations on one partition, in order.
const messages = lines.map((value) => ({ topic: `${GOALSTREAM_PREFIX}.observations`, key: agent, value }));
await producer.send({ messages, compression });
await producer.close();
