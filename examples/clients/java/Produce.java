import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Sends each line of standard input as an observation. Arguments: AGENT [CODEC] */
public class Produce {
  public static void main(String[] args) throws Exception {
    var topic = System.getenv().getOrDefault("GOALSTREAM_PREFIX", "goalstream") + ".observations";
    Map<String, Object> config = Map.of(
        "bootstrap.servers", System.getenv().getOrDefault("GOALSTREAM_BROKERS", "127.0.0.1:9092"),
        "compression.type", args.length > 1 ? args[1] : "none");

    try (var producer = new KafkaProducer<>(config, new StringSerializer(), new StringSerializer())) {
      var lines = new BufferedReader(new InputStreamReader(System.in, UTF_8)).lines();
      // The key is the agent's id. It keeps an agent's observations on one partition, in order.
      var deliveries = lines.map(line -> producer.send(new ProducerRecord<>(topic, args[0], line))).toList();
      for (var delivery : deliveries) {
        delivery.get();
      }
    }
  }
}
