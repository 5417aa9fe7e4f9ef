// Prints results from the oldest on. Arguments: [COUNT]

import { randomUUID } from "node:crypto";
import { Consumer, FetchIsolationLevels, stringDeserializers } from "@platformatic/kafka";

const { GOALSTREAM_BROKERS = "127.0.0.1:9092", GOALSTREAM_PREFIX = "goalstream" } = process.env;
let left = Number(process.argv[2] ?? Infinity);

const consumer = new Consumer({
  clientId: "example",
  groupId: `example-${randomUUID()}`,
  bootstrapBrokers: GOALSTREAM_BROKERS.split(","),
  deserializers: stringDeserializers,
});
const results = await consumer.consume({
  topics: [`${GOALSTREAM_PREFIX}.goals`],
  mode: "earliest",
  maxWaitTime: 200,
  // Without it, results may repeat after a worker has failed.
  isolationLevel: FetchIsolationLevels.READ_COMMITTED,
});
for await (const { value } of results) {
  console.log(value);
  if (--left === 0) break;
}
await consumer.close(true);
