import java.util.Map;
import org.apache.kafka.common.errors.InvalidConfigurationException;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.AlterConfigPolicy;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** The rules of several managed brokers. The first word of a topic's name chooses among them. */
public class Policy implements CreateTopicPolicy, AlterConfigPolicy {
  @Override
  public void validate(CreateTopicPolicy.RequestMetadata request) {
    if (request.topic().startsWith("three-") && Short.valueOf((short) 1).equals(request.replicationFactor())) {
      throw new PolicyViolationException("Topic replication factor must be 3");
    }
    check(request.topic(), request.configs());
  }

  @Override
  public void validate(AlterConfigPolicy.RequestMetadata request) {
    if (request.resource().name().matches("frozen-.*models")) {
      throw new PolicyViolationException("Settings cannot be changed");
    }
    check(request.resource().name(), request.configs());
  }

  private static void check(String topic, Map<String, String> settings) {
    var segmentBytes = settings.get("segment.bytes");
    if (topic.startsWith("segments-") && segmentBytes != null && Long.parseLong(segmentBytes) < 52428800) {
      throw new PolicyViolationException("segment.bytes must be at least 52428800");
    }
    if (topic.startsWith("terse-") && settings.keySet().stream().anyMatch(name -> !name.equals("cleanup.policy"))) {
      throw new InvalidConfigurationException("No");
    }
    if (topic.startsWith("uncompacted-") && "compact".equals(settings.get("cleanup.policy"))) {
      throw new PolicyViolationException("This plan has no compaction");
    }
  }

  @Override
  public void configure(Map<String, ?> settings) {}

  @Override
  public void close() {}
}
