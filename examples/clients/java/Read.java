import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.PrintStream;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.serialization.StringDeserializer;

/** Prints results from the oldest on. Arguments: [COUNT] */
public class Read {
  public static void main(String[] args) {
    var topic = System.getenv().getOrDefault("GOALSTREAM_PREFIX", "goalstream") + ".goals";
    Map<String, Object> config = Map.of(
        "bootstrap.servers", System.getenv().getOrDefault("GOALSTREAM_BROKERS", "127.0.0.1:9092"),
        "group.id", "example-" + UUID.randomUUID(),
        "allow.auto.create.topics", "false",
        "auto.offset.reset", "earliest",
        // Not Java's default. Without it, results may repeat after a worker has failed.
        "isolation.level", "read_committed");
    var out = new PrintStream(System.out, true, UTF_8);
    long left = args.length > 0 ? Long.parseLong(args[0]) : Long.MAX_VALUE;

    try (var consumer = new KafkaConsumer<>(config, new StringDeserializer(), new StringDeserializer())) {
      consumer.subscribe(List.of(topic));
      while (left > 0) {
        for (var record : consumer.poll(Duration.ofSeconds(1))) {
          if (left-- > 0) {
            out.println(record.value());
          }
        }
      }
    }
  }
}
