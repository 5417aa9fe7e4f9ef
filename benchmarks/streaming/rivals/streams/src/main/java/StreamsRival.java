import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.Properties;
import java.util.Set;
import java.util.zip.CRC32;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.state.Stores;

/**
 * The worker's job on Kafka Streams: exactly once, on one thread, with each agent's state in a store with a changelog.
 *
 * <p>Arguments: the brokers, the topics' prefix, the model file, and the session timeout in seconds. To try it
 * without the store's cache, set JAVA_TOOL_OPTIONS to -Duncached=true.
 */
public final class StreamsRival {
    public static void main(String[] arguments) throws IOException {
        String brokers = arguments[0];
        String prefix = arguments[1];
        Model model = new Model(Path.of(arguments[2]));
        int sessionMillis = 1000 * Integer.parseInt(arguments[3]);

        KafkaStreams streams = new KafkaStreams(topology(prefix, model), settings(brokers, prefix, sessionMillis));
        streams.setStateListener((now, before) -> {
            if (now == KafkaStreams.State.ERROR) {
                System.exit(1);
            }
        });
        streams.start();
    }

    private static Topology topology(String prefix, Model model) {
        var bytes = Serdes.ByteArray();
        var store = Stores.keyValueStoreBuilder(Stores.inMemoryKeyValueStore(Recognizer.STORE), bytes, bytes);
        // With the cache, an agent's state goes to the changelog once in a commit, and not once for each event.
        if (!Boolean.getBoolean("uncached")) {
            store.withCachingEnabled();
        }
        return new Topology()
                .addSource("observations", bytes.deserializer(), bytes.deserializer(), prefix + ".observations")
                .addProcessor("recognize", () -> new Recognizer(model), "observations")
                .addStateStore(store, "recognize")
                .addSink("goals", prefix + ".goals", bytes.serializer(), bytes.serializer(),
                        StreamsRival::asLibrdkafka, "recognize");
    }

    /** The input's partitioner, so that a result keeps the partition of its observation. */
    private static Optional<Set<Integer>> asLibrdkafka(String topic, byte[] key, byte[] value, int partitions) {
        CRC32 checksum = new CRC32();
        checksum.update(key);
        return Optional.of(Set.of((int) (checksum.getValue() % partitions)));
    }

    /** What is left out keeps its default: a commit every 100 ms, and a producer that lingers for as long. */
    private static Properties settings(String brokers, String prefix, int sessionMillis) throws IOException {
        Properties settings = new Properties();
        settings.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, brokers);
        settings.put(StreamsConfig.APPLICATION_ID_CONFIG, prefix + ".workers");
        settings.put(StreamsConfig.STATE_DIR_CONFIG, Files.createTempDirectory(Path.of(""), "state").toString());
        settings.put(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, StreamsConfig.EXACTLY_ONCE_V2);
        settings.put(StreamsConfig.NUM_STREAM_THREADS_CONFIG, 1);
        // A new instance takes its share at once, as a worker does, and not after a probe ten minutes later.
        settings.put(StreamsConfig.ACCEPTABLE_RECOVERY_LAG_CONFIG, Long.MAX_VALUE);
        settings.put(StreamsConfig.mainConsumerPrefix(ConsumerConfig.SESSION_TIMEOUT_MS_CONFIG), sessionMillis);
        settings.put(StreamsConfig.mainConsumerPrefix(ConsumerConfig.HEARTBEAT_INTERVAL_MS_CONFIG), 500);
        // Readers wait for a killed instance's open transaction, so it should not outlast the session.
        settings.put(StreamsConfig.producerPrefix(ProducerConfig.TRANSACTION_TIMEOUT_CONFIG), sessionMillis);
        settings.put(StreamsConfig.producerPrefix(ProducerConfig.BATCH_SIZE_CONFIG), 256 << 10);
        // Room for several batches for each partition of the goals and the changelog, even with 64 partitions.
        settings.put(StreamsConfig.producerPrefix(ProducerConfig.BUFFER_MEMORY_CONFIG), 128L << 20);
        return settings;
    }
}
